#pragma once

#include <span>

#include "siadmm/table.hpp"

namespace siadmm::io::read {

/// The bytes of a file or a pipe.
std::string load_file(const std::filesystem::path& path);

/// As read_table, but for just the columns with these names, which must all be there. LIBSVM may lack some,
/// and keeps its label.
Table read_columns(const std::filesystem::path& path, const TableOptions& options,
                   std::span<const std::string> wanted);

/// A table for a loss, which has no use for the names of LIBSVM's columns. They are left out unless an option
/// needs them, so that an empty column costs nothing.
struct Rows {
  Table table;
  std::size_t width;                      // with the target
  std::optional<std::size_t> index_base;  // if it is LIBSVM
};
Rows read_rows(const std::filesystem::path& path, const TableOptions& options, bool is_matrix = false);

}  // namespace siadmm::io::read
