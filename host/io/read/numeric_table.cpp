#include "io/read/roles.hpp"

namespace siadmm::io::read {

Table table_of_numbers(Matrix cells, FileColumns columns, Source& source) {
  const Selection selection = select_columns(std::move(columns), source);
  const std::size_t width = selection.kept.size();
  std::vector<std::optional<std::size_t>> position(cells.cols);
  for (std::size_t i = 0; i < width; ++i) position[selection.kept[i]] = i;

  const bool listed = cells.form == Matrix::Form::sparse;
  if (!listed || !source.options().sparse) {
    Table table = selection.allocate(cells.rows, source);
    for (std::size_t row = 0, k = 0; row < cells.rows; ++row) {
      for (; k < (listed ? cells.row_starts[row + 1] : (row + 1) * cells.cols); ++k) {
        if (const auto& kept = position[listed ? cells.columns[k] : k - row * cells.cols])
          table.values[row * width + *kept] = cells.values[k];
      }
    }
    return apply_roles({std::move(table)}, selection, source);
  }
  std::size_t size = 0;
  for (std::size_t row = 0, k = 0; row < cells.rows; ++row) {
    for (; k < cells.row_starts[row + 1]; ++k) {
      const auto& kept = position[cells.columns[k]];
      if (!kept) continue;
      cells.columns[size] = *kept;
      cells.values[size++] = cells.values[k];
    }
    cells.row_starts[row + 1] = size;
  }
  cells.columns.resize(size);
  cells.values.resize(size);
  Table table{selection.names,         cells.rows, std::move(cells.values),
              selection.target,        {},         std::move(cells.row_starts),
              std::move(cells.columns)};
  return apply_roles({std::move(table)}, selection, source);
}

}  // namespace siadmm::io::read
