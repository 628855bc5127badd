// Matrix Market text: a banner, % comments, a line of sizes, and then an entry a line.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "io/read/formats.hpp"
#include "io/read/number.hpp"
#include "io/read/roles.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

class MatrixMarketReader {
 public:
  MatrixMarketReader(std::string_view text, Source& source) : rest_(text), source_(source) {}

  Matrix read() {
    read_banner();
    read_sizes();
    Matrix matrix = coordinate_ ? read_coordinates() : read_array();
    if (next_line())
      fail(fmt::format("there are more than the {} entries that line {} declares", count_, size_line_));
    return matrix;
  }

 private:
  [[noreturn]] void fail(std::string_view message) const { source_.fail(line_number_, message); }

  bool next_line(bool skips_comments = true) {
    while (!rest_.empty()) {
      ++line_number_;
      line_ = trim(take_line(rest_));
      if (!line_.empty() && !(skips_comments && line_.starts_with('%'))) return true;
    }
    return false;
  }

  void end_line(std::string_view shape) const {
    if (!line_.empty()) fail(fmt::format("{} is left over; the line must be {}", excerpt(line_), shape));
  }

  /// Takes the banner's next word, and returns which of the choices it is.
  std::size_t take_choice(std::initializer_list<std::string_view> choices, std::string_view rule) {
    const std::string_view word = take_token(line_);
    const auto* found = std::ranges::find(choices, fold_case(word), fold_case);
    if (found == choices.end()) fail(fmt::format("the banner has {} where it needs {}", excerpt(word), rule));
    return found - choices.begin();
  }

  void read_banner() {
    if (!next_line(false)) source_.fail("there is no row of numbers in it");
    take_choice({"%%MatrixMarket", "%MatrixMarket"}, "%%MatrixMarket");
    take_choice({"matrix"}, "matrix");
    coordinate_ = take_choice({"coordinate", "array"}, "coordinate or array") == 0;
    pattern_ = take_choice({"pattern", "real", "double", "integer", "unsigned-integer"},
                           "real, integer or pattern") == 0;
    const std::size_t symmetry = take_choice({"general", "skew-symmetric", "symmetric", "hermitian"},
                                             "general, symmetric or skew-symmetric");
    mirror_ = symmetry == 0 ? 0 : symmetry == 1 ? -1 : 1;
    if (pattern_ && !coordinate_) fail("an array cannot be a pattern; save it as real");
  }

  void read_sizes() {
    if (!next_line()) fail("the line of sizes is missing; the file is cut short, so copy or save it again");
    size_line_ = line_number_;
    const std::string_view shape = coordinate_ ? "rows, columns and entries" : "rows and columns";
    const std::string whole = excerpt(line_);
    const auto take_size = [&] {
      const std::optional<std::size_t> size = parse_count(take_token(line_));
      if (!size) fail(fmt::format("{} is not the numbers of {}", whole, shape));
      return *size;
    };
    rows_ = take_size();
    cols_ = take_size();
    if (coordinate_) count_ = take_size();
    end_line(shape);
    if (rows_ == 0 || cols_ == 0) fail(fmt::format("{} declares an empty matrix", whole));
    if (rows_ > kMaxDeclaredRows || cols_ > kMaxTableColumns) {
      fail(fmt::format("{} is past the limit of {} rows and {} columns", whole, kMaxDeclaredRows,
                       kMaxTableColumns));
    }
    if (!(coordinate_ && source_.options().sparse) && rows_ * cols_ > kMaxTableCells)
      fail(fmt::format("{} is past the limit of {} cells; keep fewer rows or features", whole,
                       kMaxTableCells));
    if (mirror_ != 0 && rows_ != cols_)
      fail(fmt::format("a symmetric matrix cannot be {} x {}", rows_, cols_));
    if (!coordinate_)
      count_ = mirror_ == 0 ? rows_ * cols_ : rows_ * (mirror_ > 0 ? rows_ + 1 : rows_ - 1) / 2;
    if (count_ > (rest_.size() + 1) / 2) {
      fail(fmt::format(
          "{} declares more entries than the file can hold; it is cut short, so copy or save it again",
          whole));
    }
  }

  void next_entry(std::size_t found) {
    if (next_line()) return;
    fail(
        fmt::format("the file ends after {} of the {} entries that line {} declares; it is cut short, so "
                    "copy or save it again",
                    found, count_, size_line_));
  }

  std::size_t take_index(std::string_view what, std::size_t size) {
    const std::string_view token = take_token(line_);
    const std::size_t index = parse_count(token).value_or(0);
    if (index < 1 || index > size)
      fail(fmt::format("{} is not a {} from 1 to {}", excerpt(token), what, size));
    return index - 1;
  }

  double take_value() {
    const std::string_view token = take_token(line_);
    const std::optional<double> value = parse_plain_number(token);
    if (!value)
      fail(token.empty() ? "the value is missing" : excerpt(token) + " is not a finite number; correct it");
    return *value;
  }

  Matrix read_coordinates() {
    std::vector<Matrix::Entry> entries;
    entries.reserve(mirror_ == 0 ? count_ : 2 * count_);
    std::optional<bool> lower;
    for (std::size_t k = 0; k < count_; ++k) {
      next_entry(k);
      const std::size_t row = take_index("row", rows_);
      const std::size_t column = take_index("column", cols_);
      const double value = pattern_ ? 1 : take_value();
      end_line(pattern_ ? "a row and a column" : "a row, a column and a value");
      entries.push_back({row, column, value});
      if (mirror_ < 0 && row == column && value != 0)
        fail("a skew-symmetric matrix has zeros on its diagonal");
      if (mirror_ == 0 || row == column) continue;
      // Mirroring a file that already holds both triangles would double it.
      if (lower.value_or(row > column) != (row > column))
        fail("a symmetric file holds one triangle, but this entry is in the other; call the matrix general");
      lower = row > column;
      entries.push_back({column, row, mirror_ * value});
    }
    Matrix matrix = Matrix::sparse(rows_, cols_, entries);
    if (matrix.values.size() < entries.size())
      source_.note("summed the entries that share a row and a column");
    if (!std::ranges::all_of(matrix.values, [](double value) { return std::isfinite(value); }))
      source_.fail("entries that share a row and a column sum to infinity; correct them");
    return matrix;
  }

  /// Column by column, and if mirrored only the lower triangle.
  Matrix read_array() {
    std::vector<double> values(rows_ * cols_);
    for (std::size_t column = 0, k = 0; column < cols_; ++column) {
      for (std::size_t row = mirror_ == 0 ? 0 : mirror_ > 0 ? column : column + 1; row < rows_; ++row) {
        next_entry(k++);
        const double value = take_value();
        end_line("one value");
        values[row * cols_ + column] = value;
        if (mirror_ != 0) values[column * cols_ + row] = mirror_ * value;
      }
    }
    return Matrix::dense(rows_, cols_, std::move(values));
  }

  std::string_view rest_;
  Source& source_;
  std::string_view line_;
  std::size_t line_number_ = 0;
  std::size_t size_line_ = 0;
  bool coordinate_ = false;
  bool pattern_ = false;
  double mirror_ = 0;  // what an entry is multiplied by across the diagonal; 0 for a general matrix
  std::size_t rows_ = 0;
  std::size_t cols_ = 0;
  std::size_t count_ = 0;
};

}  // namespace

bool looks_like_matrix_market(std::string_view text) {
  const std::size_t start = text.find_first_not_of(" \t\n");
  const std::size_t word = text.find_first_not_of('%', start);
  return word != std::string_view::npos && word > start &&
         std::ranges::equal(text.substr(word, 12), std::string_view("matrixmarket"),
                            [](char own, char lower) { return (own | 0x20) == lower; });
}

Table read_matrix_market(std::string_view text, Source& source) {
  Matrix cells = MatrixMarketReader(text, source).read();
  FileColumns columns{.names = std::vector<std::string>(cells.cols)};
  return table_of_numbers(std::move(cells), std::move(columns), source);
}

}  // namespace siadmm::io::read
