// The way in: loads a file, checks the options and hands the bytes to the reader of their format.

#include "siadmm/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <initializer_list>
#include <system_error>

#include "io/read/encoding.hpp"
#include "io/read/file.hpp"
#include "io/read/formats.hpp"
#include "io/read/source.hpp"
#include "io/read/text.hpp"
#include "io/read/unpack.hpp"

namespace siadmm {
namespace {

namespace read = io::read;

void check_table_options(const read::Source& source) {
  const auto check = [&source](std::string_view key, std::string_view value,
                               std::initializer_list<std::string_view> choices) {
    if (value == "auto" || std::find(choices.begin(), choices.end(), value) != choices.end()) return;
    source.fail(fmt::format("{} is not one of auto, {}", source.option(key, read::excerpt(value)),
                            fmt::join(choices, ", ")));
  };
  const TableOptions& options = source.options();
  check("format", options.format, {"csv", "libsvm", "mtx", "npy"});
  check("delimiter", options.delimiter, {"comma", "semicolon", "tab", "space", "pipe"});
  check("decimal", options.decimal, {"point", "comma"});
  check("header", options.header, {"yes", "no"});
  check("index-base", options.index_base, {"0", "1"});
  if (options.missing != "refuse" && !source.drops_incomplete_rows())
    source.fail(source.option("missing", read::excerpt(options.missing)) +
                " is not one of refuse, drop-rows");
}

void check_file_size(std::uintmax_t size, const read::Source& source) {
  if (size <= kMaxTableBytes) return;
  source.fail(
      fmt::format("it is past the limit of {} GiB; keep fewer rows or features", kMaxTableBytes >> 30));
}

std::string load_table_file(const std::filesystem::path& path, const read::Source& source) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (error) source.fail("cannot open it: " + error.message());
  if (fs::is_directory(status)) source.fail("it is a directory; name a file in it");
  if (!fs::is_regular_file(status) && !fs::is_fifo(status)) source.fail("it is neither a file nor a pipe");

  std::ifstream file(path, std::ios::binary);
  if (!file) source.fail("cannot open it: " + std::generic_category().message(errno));
  std::string bytes;
  if (const std::uintmax_t size = fs::file_size(path, error); !error) {
    check_file_size(size, source);
    bytes.reserve(size);
  }
  // In chunks, since a pipe does not know its size.
  std::string chunk(std::size_t{1} << 16, '\0');
  while (file) {
    file.read(chunk.data(), std::ssize(chunk));
    check_file_size(bytes.size() + file.gcount(), source);
    bytes.append(chunk, 0, file.gcount());
  }
  if (file.bad()) source.fail("cannot read it: " + std::generic_category().message(errno));
  return bytes;
}

Table read_any_format(std::string_view bytes, read::Source& source) {
  const std::string& format = source.options().format;
  if (format == "npy" || (format == "auto" && read::looks_like_npy(bytes))) return read_npy(bytes, source);
  const std::string text = decode_text(bytes, source);
  if (format == "mtx" || (format == "auto" && read::looks_like_matrix_market(text)))
    return read_matrix_market(text, source);
  if (format == "libsvm" || (format == "auto" && read::looks_like_libsvm(text)))
    return read_libsvm(text, source);
  return read_csv(text, source);
}

Table parse_source(std::string_view bytes, read::Source& source) {
  check_table_options(source);
  check_file_size(bytes.size(), source);
  const std::optional<std::string> unpacked = unpack(bytes, kMaxTableBytes, source);
  Table table = read_any_format(unpacked ? *unpacked : bytes, source);
  table.notes = source.take_notes();
  return table;
}

}  // namespace

std::string read::load_file(const std::filesystem::path& path) {
  return load_table_file(path, {path.string(), TableOptions{}});
}

Table read::read_columns(const std::filesystem::path& path, const TableOptions& options,
                         std::span<const std::string> wanted) {
  const std::string name = path.string();
  Source source(name, options, wanted);
  return parse_source(load_file(path), source);
}

read::Rows read::read_rows(const std::filesystem::path& path, const TableOptions& options, bool is_matrix) {
  const std::string name = path.string();
  Source source(name, options);
  source.needs_names = false;
  source.is_matrix = is_matrix;
  Table table = parse_source(load_file(path), source);
  const std::size_t width = source.libsvm && table.names.empty() ? source.libsvm->width : table.names.size();
  return {std::move(table), width, source.libsvm ? std::optional(source.libsvm->base) : std::nullopt};
}

Table read_table(const std::filesystem::path& path, const TableOptions& options) {
  return read::read_columns(path, options, {});
}

Table parse_table(std::string_view bytes, std::string_view source_name, const TableOptions& options) {
  read::Source source(source_name, options);
  return parse_source(bytes, source);
}

MatrixFile read_matrix(const std::filesystem::path& path, const TableOptions& options) {
  TableOptions keeping_sparse = options;
  keeping_sparse.sparse = true;
  const std::string name = path.string();
  read::Source source(name, keeping_sparse);
  source.is_matrix = true;
  Table t = parse_source(read::load_file(path), source);
  return {t.row_starts.empty() ? Matrix::dense(t.rows, t.names.size(), std::move(t.values))
                               : Matrix::sparse(t.rows, t.names.size(), std::move(t.row_starts),
                                                std::move(t.columns), std::move(t.values)),
          std::move(t.notes), t.target};
}

}  // namespace siadmm
