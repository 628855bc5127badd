// Cells that dwarf the rest of their column, as a code for a missing value does.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace siadmm::problem {

struct OutlyingCell {
  std::size_t row;
  std::size_t column;
  double value;
  double usual = 0;  // the median size of the column's non-zeros
};

/// From this multiple of the usual size, a cell's rounding can hide the other rows.
inline constexpr double kOutlyingRatio = 1e4;
/// From this one it is unlikely to be a measurement.
inline constexpr double kHugeRatio = 1e6;

/// Keeps those of a column's non-zeros that are outlying, and stand clear of the others. The largest values
/// of a long tail do not.
void keep_outlying(std::vector<OutlyingCell>& column);

/// In the order of their rows. `entries(visit)` calls visit(row, column, value) for each stored number.
template <class Entries>
std::vector<OutlyingCell> find_outlying_cells(std::size_t columns, const Entries& entries) {
  // Two passes rule out nearly every column, so that few are copied.
  std::vector<double> bound(columns);
  entries([&](std::size_t /*row*/, std::size_t j, double value) {
    bound[j] = std::max(bound[j], std::abs(value));
  });
  for (double& largest : bound) largest /= kOutlyingRatio;
  std::vector<std::ptrdiff_t> lead_of_small(columns, 0);
  entries([&](std::size_t /*row*/, std::size_t j, double value) {
    lead_of_small[j] += value == 0 ? 0 : std::abs(value) <= bound[j] ? 1 : -1;
  });
  std::map<std::size_t, std::vector<OutlyingCell>> suspects;
  for (std::size_t j = 0; j < columns; ++j) {
    if (bound[j] > 0 && std::isfinite(bound[j]) && lead_of_small[j] >= 0) suspects[j];
  }
  if (suspects.empty()) return {};
  entries([&](std::size_t row, std::size_t j, double value) {
    if (lead_of_small[j] >= 0 && std::isfinite(bound[j]) && std::abs(value) > 0)
      suspects[j].push_back({row, j, value});
  });
  std::vector<OutlyingCell> found;
  for (auto& [j, cells] : suspects) {
    keep_outlying(cells);
    found.insert(found.end(), cells.begin(), cells.end());
  }
  std::ranges::stable_sort(found, {}, &OutlyingCell::row);
  return found;
}

/// Of one column.
std::vector<OutlyingCell> find_outlying_cells(std::span<const double> column);

/// Drops the cells that are under a million times their usual size. The rest are worth a warning.
std::vector<OutlyingCell> keep_huge(std::vector<OutlyingCell> cells);
/// That warning. `where` is the first cell's column, as in ", column 3" or " of f.target".
std::string warning_of_huge_cells(const std::vector<OutlyingCell>& huge, const std::string& where);

}  // namespace siadmm::problem
