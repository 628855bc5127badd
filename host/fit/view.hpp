#pragma once

#include "siadmm/matrix.hpp"
#include "siadmm/table.hpp"

namespace siadmm::fitting {

inline bool is_sparse(const MatrixView& view) {
  return std::visit([](auto starts) { return !starts.empty(); }, view.starts);
}

/// Of all the table's columns.
inline MatrixView view_of(const Table& table) {
  return {table.rows, table.names.size(),          table.values,
          false,      std::span(table.row_starts), std::span(table.columns)};
}

/// Refuses a view whose arrays do not match its shape, or whose indices leave it.
void check_view(const MatrixView& view);

/// visit(row, column, value) for each stored number of a checked view, in the order of memory.
template <class Visitor>
void for_each_entry(const MatrixView& view, const Visitor& visit) {
  const std::size_t lines = view.by_columns ? view.cols : view.rows;
  const std::size_t length = view.by_columns ? view.rows : view.cols;
  const bool sparse = is_sparse(view);
  const auto start = [&](std::size_t line) {
    if (!sparse) return line * length;
    return std::visit([&](auto starts) { return static_cast<std::size_t>(starts[line]); }, view.starts);
  };
  std::visit(
      [&](auto indices) {
        for (std::size_t line = 0; line < lines; ++line) {
          for (std::size_t first = start(line), end = start(line + 1), k = first; k < end; ++k) {
            const std::size_t within = sparse ? static_cast<std::size_t>(indices[k]) : k - first;
            visit(view.by_columns ? within : line, view.by_columns ? line : within, view.values[k]);
          }
        }
      },
      view.indices);
}

}  // namespace siadmm::fitting
