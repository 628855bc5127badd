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

}  // namespace siadmm
