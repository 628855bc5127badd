#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "io/read/source.hpp"
#include "siadmm/table.hpp"

namespace siadmm::io::read {

/// The columns of a file, with what its format says about them.
struct FileColumns {
  std::vector<std::string> names;  ///< Empty strings for columns without a name.
  std::optional<std::size_t> default_target{};
  bool row_names = false;       ///< Leave out the first column, unless an option names it.
  bool absent_is_zero = false;  ///< A column that is wanted need not be there. Its names are distinct.
};

/// What is left of them after the options, and what each is for.
struct Selection {
  std::vector<std::size_t> kept;      ///< 0-based columns of the file, in order.
  std::vector<std::string> names;     ///< One a kept column; distinct and never empty.
  std::optional<std::size_t> target;  ///< These four count among the kept columns.
  std::optional<std::size_t> weights;
  std::optional<std::size_t> groups;
  std::vector<bool> categorical;

  bool holds_labels(std::size_t index) const { return categorical[index] || groups == index; }
  /// Whether no option names it.
  bool is_plain(std::size_t index) const {
    return target != index && weights != index && !holds_labels(index);
  }

  /// A table of zeros with these columns. Checks the size limits first.
  Table allocate(std::size_t rows, const Source& source) const;
};

Selection select_columns(FileColumns columns, Source& source);

}  // namespace siadmm::io::read
