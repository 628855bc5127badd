#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "siadmm/export.hpp"
#include "siadmm/matrix.hpp"

namespace siadmm {

/// A file past one of these limits is refused before its values are allocated.
inline constexpr std::size_t kMaxTableCells = std::size_t{1} << 28;
inline constexpr std::size_t kMaxTableColumns = std::size_t{1} << 26;
inline constexpr std::size_t kMaxTableBytes = std::size_t{1} << 32;
/// Matrix Market declares its rows, and each takes memory even if it is empty.
inline constexpr std::size_t kMaxDeclaredRows = std::size_t{1} << 24;

/// A column of labels, which a table holds as an indicator for each level, named `column=level`.
struct Categorical {
  std::string column = {};
  std::vector<std::string> levels = {};  ///< Sorted.
};

/// A table of numbers with at least one row and one column. It is dense unless `row_starts` is filled.
struct Table {
  std::vector<std::string> names = {};  ///< UTF-8, one a kept column; "column1", ... when there is no header.
  std::size_t rows = 0;
  std::vector<double> values = {};         ///< Row-major, rows x names.size(), all finite.
  std::optional<std::size_t> target = {};  ///< Index into names; for LIBSVM the label column by default.
  std::vector<std::string> notes = {};     ///< Choices that the reader made and the user should see.

  /// If sparse, `values` holds only the entries, and these two place them as in Matrix.
  std::vector<std::size_t> row_starts = {};
  std::vector<std::size_t> columns = {};

  std::vector<Categorical> categorical = {};
  std::vector<double> weights = {};            ///< One a row, or none.
  std::vector<std::uint64_t> groups = {};      ///< One a row, or none. A group's rows stay in one fold.
  std::vector<std::size_t> dropped_rows = {};  ///< The incomplete rows, counted from 0 among the file's rows.
  /// With TableOptions::target_has_labels, the sorted labels. The target then holds their places in this
  /// list.
  std::vector<std::string> target_labels = {};
};

/// Which columns to read, and answers to what a file may leave open. See docs/tables.md.
struct TableOptions {
  std::string target = {};  ///< A column name in any letter case, or a 1-based number; may be empty.
  std::vector<std::string> drop = {};  ///< Names or 1-based numbers of columns that are never parsed.
  std::string format = "auto";         ///< auto | csv | libsvm | mtx | npy
  std::string delimiter = "auto";      ///< auto | comma | semicolon | tab | space | pipe
  std::string decimal = "auto";        ///< auto | point | comma
  std::string header = "auto";         ///< auto | yes | no
  std::string index_base = "auto";     ///< auto | 0 | 1, for LIBSVM
  std::string option_prefix = "--";  ///< How messages spell an option: "--" for flags, "" for keys of a file.

  bool sparse = false;                        ///< Whether LIBSVM and Matrix Market's coordinates stay sparse.
  std::vector<std::string> categorical = {};  ///< Names or numbers of columns that hold labels.
  std::string missing = "refuse";             ///< refuse | drop-rows
  std::string weights = {};                   ///< The column that becomes Table::weights,
  std::string fold_groups = {};               ///< and the one, of any labels, that becomes Table::groups.
  bool target_has_labels = false;             ///< Whether the target may hold names as well as numbers.
};

/// Reads delimited text, LIBSVM, Matrix Market or .npy from a file or pipe, telling them apart by content.
/// Each may be packed with gzip, bzip2 or xz. Throws InvalidInput with the file, the line, the column and the
/// way out.
SIADMM_API Table read_table(const std::filesystem::path& path, const TableOptions& options = {});

/// As read_table, for bytes in memory. Messages call them `source_name`.
SIADMM_API Table parse_table(std::string_view bytes, std::string_view source_name,
                             const TableOptions& options = {});

/// A table's numbers as a matrix, with all its kept columns: the target, and so LIBSVM's label, is one of
/// them.
struct MatrixFile {
  Matrix matrix = {};  ///< Sparse for LIBSVM and Matrix Market's coordinates, and otherwise dense.
  std::vector<std::string> notes = {};
  std::optional<std::size_t> target = {};
};

/// As read_table, whatever `options.sparse` says.
SIADMM_API MatrixFile read_matrix(const std::filesystem::path& path, const TableOptions& options = {});

}  // namespace siadmm
