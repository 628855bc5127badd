#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "siadmm/export.hpp"

namespace siadmm {

/// A file past one of these limits is refused before its values are allocated.
inline constexpr std::size_t kMaxTableCells = std::size_t{1} << 28;
inline constexpr std::size_t kMaxTableColumns = std::size_t{1} << 20;
inline constexpr std::size_t kMaxTableBytes = std::size_t{1} << 32;

/// A dense table of numbers with at least one row and one column.
struct Table {
  std::vector<std::string> names = {};  ///< UTF-8, one a kept column; "column1", ... when there is no header.
  std::size_t rows = 0;
  std::vector<double> values = {};         ///< Row-major, rows x names.size(), all finite.
  std::optional<std::size_t> target = {};  ///< Index into names; for LIBSVM the label column by default.
  std::vector<std::string> notes = {};     ///< Choices that the reader made and the user should see.
};

/// Which columns to read, and answers to what a file may leave open. See docs/tables.md.
struct TableOptions {
  std::string target = {};  ///< A column name in any letter case, or a 1-based number; may be empty.
  std::vector<std::string> drop = {};  ///< Names or 1-based numbers of columns that are never parsed.
  std::string format = "auto";         ///< auto | csv | libsvm | npy
  std::string delimiter = "auto";      ///< auto | comma | semicolon | tab | space | pipe
  std::string decimal = "auto";        ///< auto | point | comma
  std::string header = "auto";         ///< auto | yes | no
  std::string index_base = "auto";     ///< auto | 0 | 1, for LIBSVM
  std::string option_prefix = "--";  ///< How messages spell an option: "--" for flags, "" for keys of a file.
};

/// Reads delimited text, LIBSVM or .npy from a file or pipe, telling them apart by content.
/// Throws InvalidInput with the file, the line, the column and the way out.
SIADMM_API Table read_table(const std::filesystem::path& path, const TableOptions& options = {});

/// As read_table, for bytes in memory. Messages call them `source_name`.
SIADMM_API Table parse_table(std::string_view bytes, std::string_view source_name,
                             const TableOptions& options = {});

}  // namespace siadmm
