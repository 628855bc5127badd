#include "fit/huge_cells.hpp"

#include "io/read/text.hpp"
#include "problem/outliers.hpp"

namespace siadmm::fitting {
namespace {

/// A search of a long dense table would add a fifth to a quick fit. A column's spread bounds its largest
/// cell, and some of its rows show whether most cells are far enough below that.
bool may_have_huge_features(const Input& input, const Design& design) {
  constexpr std::size_t kRowsLookedAt = 127;
  const MatrixView& cells = input.cells;
  if (is_sparse(cells) || !input.weights.empty() || cells.rows < 8 * kRowsLookedAt) return true;
  for (Index k = 0; k < design.size(); ++k) {
    const std::size_t j = input.column_of(design.kept[k]);
    const double largest =
        std::abs(design.centre[k]) + design.scale[k] * std::sqrt(static_cast<double>(cells.rows));
    std::size_t ordinary = 0;
    std::size_t small = 0;
    for (std::size_t look = 0; look < kRowsLookedAt; ++look) {
      const std::size_t row = look * cells.rows / kRowsLookedAt;
      const double size =
          std::abs(cells.values[cells.by_columns ? j * cells.rows + row : row * cells.cols + j]);
      if (size > 0) ++(problem::kHugeRatio * size > largest ? ordinary : small);
    }
    if (ordinary < 8 + 8 * small) return true;
  }
  return false;
}

}  // namespace

std::optional<std::string> warn_of_huge_cells(const Input& input, const Design& design) {
  std::vector<problem::OutlyingCell> cells;
  if (may_have_huge_features(input, design))
    cells = problem::find_outlying_cells(input.cells.cols,
                                         [&](const auto& visit) { for_each_entry(input.cells, visit); });
  std::erase_if(cells, [&](const auto& cell) { return cell.column == input.target_column; });
  for (problem::OutlyingCell cell : problem::find_outlying_cells(input.target)) {
    cell.column = input.target_column;
    cells.push_back(cell);
  }
  std::erase_if(cells,
                [&](const auto& cell) { return !input.weights.empty() && input.weights[cell.row] == 0; });
  if (cells = problem::keep_huge(std::move(cells)); cells.empty()) return {};
  const std::size_t j = cells[0].column;
  const std::string& name =
      j == input.target_column ? input.target_name : input.names[j - (j > input.target_column ? 1 : 0)];
  cells[0].row = input.row_as_given(cells[0].row);
  return problem::warning_of_huge_cells(cells, ", column " + io::read::excerpt(name) + ",");
}

}  // namespace siadmm::fitting
