#include "problem/outliers.hpp"

#include <fmt/core.h>

namespace siadmm::problem {

void keep_outlying(std::vector<OutlyingCell>& column) {
  constexpr double kClearGap = 10;
  std::ranges::sort(column, {}, [](const OutlyingCell& cell) { return std::abs(cell.value); });
  const double usual = std::abs(column[(column.size() - 1) / 2].value);
  const auto last_usual =
      std::ranges::adjacent_find(column, [&](const OutlyingCell& a, const OutlyingCell& b) {
        return std::abs(b.value) >= std::max(kOutlyingRatio * usual, kClearGap * std::abs(a.value));
      });
  column.erase(column.begin(), last_usual == column.end() ? last_usual : last_usual + 1);
  for (OutlyingCell& cell : column) cell.usual = usual;
}

std::vector<OutlyingCell> find_outlying_cells(std::span<const double> column) {
  return find_outlying_cells(1, [&](const auto& visit) {
    for (std::size_t row = 0; row < column.size(); ++row) visit(row, 0, column[row]);
  });
}

std::vector<OutlyingCell> keep_huge(std::vector<OutlyingCell> cells) {
  std::erase_if(cells,
                [](const OutlyingCell& cell) { return std::abs(cell.value) < kHugeRatio * cell.usual; });
  return cells;
}

std::string warning_of_huge_cells(const std::vector<OutlyingCell>& huge, const std::string& where) {
  const OutlyingCell& first = huge.front();
  const std::size_t more = huge.size() - 1;
  return fmt::format(
      "row {}{} holds {:.9g}, which is {:.1e} times the column's usual size{}; if that stands for a missing "
      "value, fill it in or delete the row",
      first.row + 1, where, first.value, std::abs(first.value) / first.usual,
      more == 0 ? "" : fmt::format(", and {} more cell{} as far out", more, more == 1 ? " is" : "s are"));
}

}  // namespace siadmm::problem
