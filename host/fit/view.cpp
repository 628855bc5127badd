#include "fit/view.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "siadmm/error.hpp"

namespace siadmm::fitting {

void check_view(const MatrixView& view) {
  const std::size_t size = view.values.size();
  if (!is_sparse(view)) {
    if (view.cols == 0 ? size == 0 : size % view.cols == 0 && size / view.cols == view.rows) return;
    throw InvalidInput(
        fmt::format("the table is {} x {}, but has {} values; it needs a value for each row and column",
                    view.rows, view.cols, size));
  }
  const std::size_t lines = view.by_columns ? view.cols : view.rows;
  const std::size_t length = view.by_columns ? view.rows : view.cols;
  const auto spans_the_values = [&](auto starts) {
    return starts.size() - 1 == lines && starts.front() == 0 && std::cmp_equal(starts.back(), size) &&
           std::ranges::is_sorted(starts);
  };
  const auto are_inside = [&](auto indices) {
    return indices.size() == size &&
           std::ranges::all_of(indices, [&](auto index) { return static_cast<std::size_t>(index) < length; });
  };
  if (!std::visit(spans_the_values, view.starts) || !std::visit(are_inside, view.indices)) {
    throw InvalidInput(
        fmt::format("the starts and indices of the sparse table do not describe {} values in {} x {}", size,
                    view.rows, view.cols));
  }
}

}  // namespace siadmm::fitting
