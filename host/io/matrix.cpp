#include "siadmm/matrix.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "siadmm/error.hpp"

namespace siadmm {

Matrix Matrix::sparse(std::size_t rows, std::size_t cols, const std::vector<Entry>& entries) {
  std::vector<std::size_t> ends;
  if (rows >= ends.max_size())
    throw InvalidInput(fmt::format("a matrix of {} rows cannot fit in memory", rows));
  ends.resize(rows + 1);
  for (const Entry& entry : entries) {
    if (entry.row >= rows || entry.column >= cols) {
      throw InvalidInput(fmt::format("the entry ({}, {}) is outside a {} x {} matrix; indices count from 0",
                                     entry.row, entry.column, rows, cols));
    }
    ++ends[entry.row + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  using Cell = std::pair<std::size_t, double>;
  std::vector<Cell> cells(entries.size());
  for (const Entry& entry : entries) cells[ends[entry.row]++] = {entry.column, entry.value};

  Matrix matrix = sparse(rows, cols, {0}, {}, {});
  matrix.row_starts.reserve(rows + 1);
  matrix.columns.reserve(cells.size());
  matrix.values.reserve(cells.size());
  for (std::size_t row = 0, first = 0; row < rows; first = ends[row++]) {
    const std::span<Cell> own(cells.data() + first, ends[row] - first);
    // Stable, so that repeats are summed in the order given.
    if (!std::ranges::is_sorted(own, {}, &Cell::first)) std::ranges::stable_sort(own, {}, &Cell::first);
    for (const auto& [column, value] : own) {
      if (matrix.values.size() > matrix.row_starts.back() && matrix.columns.back() == column) {
        matrix.values.back() += value;
      } else {
        matrix.columns.push_back(column);
        matrix.values.push_back(value);
      }
    }
    matrix.row_starts.push_back(matrix.values.size());
  }
  return matrix;
}

Matrix Matrix::differences(std::size_t size, std::size_t order) {
  constexpr std::size_t kHighestOrder = 56;  // beyond it, a double cannot hold the binomial coefficients
  constexpr std::size_t kMostEntries = std::size_t{1} << 31;
  if (order > kHighestOrder)
    throw InvalidInput(fmt::format("differences of order {}: the highest is {}", order, kHighestOrder));
  if (order >= size) {
    throw InvalidInput(fmt::format("differences of order {} need at least {} coordinates, but there are {}",
                                   order, order + 1, size));
  }
  if (size >= kMostEntries / (order + 1))
    throw InvalidInput(fmt::format("differences of {} coordinates cannot fit in memory", size));
  std::vector<double> stencil(order + 1);
  stencil[0] = 1;
  for (std::size_t k = 1; k <= order; ++k) {
    for (std::size_t j = k; j > 0; --j) stencil[j] = stencil[j - 1] - stencil[j];
    stencil[0] = -stencil[0];
  }
  Matrix matrix = sparse(size - order, size, {0}, {}, {});
  for (std::size_t row = 0; row < matrix.rows; ++row) {
    for (std::size_t j = 0; j <= order; ++j) matrix.columns.push_back(row + j);
    matrix.values.insert(matrix.values.end(), stencil.begin(), stencil.end());
    matrix.row_starts.push_back(matrix.values.size());
  }
  return matrix;
}

}  // namespace siadmm
