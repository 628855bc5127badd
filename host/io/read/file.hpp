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

}  // namespace siadmm::io::read
