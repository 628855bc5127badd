// Delimited text. One pass checks the shape and counts the rows, a second parses the numbers.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <unordered_map>

#include "io/read/formats.hpp"
#include "io/read/layout.hpp"
#include "io/read/number.hpp"
#include "io/read/roles.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

struct Cell {
  std::string_view text;
  std::size_t line = 0;
  std::size_t index = 0;  ///< Among the kept columns.
  bool quoted = false;
};

/// What a column holds, as its first value shows.
struct ColumnKind {
  enum class Holds { nothing, numbers, money, booleans, labels };

  Holds holds = Holds::nothing;
  Cell first = {};
  std::string_view currency = {};
};
using Holds = ColumnKind::Holds;

constexpr char other_mark(char mark) { return mark == '.' ? ',' : '.'; }
constexpr std::string_view mark_name(char mark) { return mark == '.' ? "point" : "comma"; }

class CsvReader {
 public:
  CsvReader(std::string_view text, Source& source)
      : source_(source),
        layout_(find_layout(open_records(text, source), source)),
        selection_(select_columns({.names = layout_.names, .row_names = layout_.row_names}, source)) {}

  Table read() {
    RawTable raw{selection_.allocate(count_rows(), source_)};
    find_kinds(raw);
    mark_ = choose_decimal_mark();
    auto value = raw.table.values.begin();
    for_each_cell([&](const Cell& cell) {
      const std::optional<double> number = parse_cell(cell, raw);
      if (!number && !(source_.drops_incomplete_rows() && is_missing(cell))) reject_cell(cell);
      *value++ = number.value_or(NAN);
      return true;
    });
    return apply_roles(std::move(raw), selection_, source_);
  }

 private:
  bool is_missing(const Cell& cell) const {
    return selection_.holds_labels(cell.index) ? is_missing_label(cell.text, cell.quoted)
                                               : classify_cell(cell.text) == CellKind::missing;
  }

  void find_kinds(RawTable& raw) {
    kinds_.resize(selection_.kept.size());
    std::size_t unknown = kinds_.size();
    for_each_cell([&](const Cell& cell) {
      ColumnKind& kind = kinds_[cell.index];
      if (kind.holds != Holds::nothing || is_missing(cell)) return true;
      const std::optional<Amount> amount =
          classify_cell(cell.text) == CellKind::number ? split_currency(cell.text) : std::nullopt;
      kind = {selection_.holds_labels(cell.index) ? Holds::labels
              : parse_boolean(cell.text)          ? Holds::booleans
              : amount                            ? Holds::money
                                                  : Holds::numbers,
              cell, amount ? amount->currency : ""};
      return --unknown > 0;
    });
    // In a bare matrix, or among a fit's columns, each one counts.
    const bool may_leave_out = source_.wanted().empty() && (selection_.target || layout_.header_line != 0);
    for (std::size_t index = 0; index < kinds_.size(); ++index) {
      ColumnKind& kind = kinds_[index];
      if (kind.holds == Holds::money)
        source_.note(fmt::format("read {} without its {} sign", column_name(index), kind.currency));
      if (kind.holds != Holds::nothing) continue;
      if (may_leave_out && selection_.is_plain(index)) {
        source_.note(fmt::format("left out {}: it is empty", column_name(index)));
        raw.empty_columns.push_back(index);
      } else {
        kind.holds = selection_.holds_labels(index) ? Holds::labels : Holds::numbers;
      }
    }
  }

  /// The cell without its column's currency sign. Empty if it lacks that, or the column has no numbers.
  std::string bare_number(const Cell& cell) const {
    const ColumnKind& kind = kinds_[cell.index];
    if (kind.holds == Holds::numbers) return std::string(cell.text);
    const std::optional<Amount> amount =
        kind.holds == Holds::money ? split_currency(cell.text) : std::nullopt;
    return amount && amount->currency == kind.currency ? amount->number : "";
  }

  std::optional<double> parse_cell(const Cell& cell, RawTable& raw) {
    switch (kinds_[cell.index].holds) {
      case Holds::nothing:
        return 0;
      case Holds::booleans:
        return parse_boolean(cell.text);
      case Holds::labels:
        return is_missing(cell) ? std::nullopt : std::optional(code_of(cell, raw.labels[cell.index]));
      case Holds::money:
        return parse_amount(cell, bare_number(cell));
      case Holds::numbers:
        break;
    }
    return parse_amount(cell, cell.text);
  }

  std::optional<double> parse_amount(const Cell& cell, std::string_view text) {
    const std::optional<double> number = parse_number(text, mark_);
    if (number && !has_grouped_ && text.find(other_mark(mark_)) != std::string_view::npos) {
      has_grouped_ = true;
      source_.note(fmt::format("{}: read {} as {}, with a thousands separator", place(cell),
                               excerpt(cell.text), *number));
    }
    return number;
  }

  double code_of(const Cell& cell, std::vector<std::string>& labels) {
    const auto [entry, is_new] =
        codes_[cell.index].try_emplace(Field{cell.text, cell.quoted}.as_name(), labels.size());
    if (is_new) labels.push_back(entry->first);
    return static_cast<double>(entry->second);
  }

  /// A line that starts with a bare '#' is a comment unless it is as wide as a row.
  bool is_comment(const Record& record) const {
    return record.comment || (record.text.starts_with('#') && record.fields.size() < layout_.names.size());
  }

  /// Calls `visit` on the kept cells, row by row, while it returns true. Rows must have been checked.
  template <class Visitor>
  void for_each_cell(Visitor visit) const {
    RecordReader reader = layout_.body;
    for (Record row; reader.next(row);) {
      if (row.blank() || is_comment(row)) continue;
      for (std::size_t i = 0; i < selection_.kept.size(); ++i) {
        const Field& field = row.fields[selection_.kept[i]];
        if (!visit(Cell{field.text, row.line, i, field.quoted})) return;
      }
    }
  }

  std::size_t count_rows() {
    RecordReader reader = layout_.body;
    std::size_t rows = 0;
    std::size_t skipped = 0;
    std::size_t first_skipped = 0;
    std::size_t previous_line = 0;
    Cell last_label;
    for (Record row; reader.next(row); previous_line = row.line) {
      // In a single column, an empty line may have been a missing value.
      const bool after_gap = layout_.names.size() == 1 && rows > 0 && row.line > previous_line + 1;
      if (after_gap && skipped++ == 0) first_skipped = previous_line + 1;
      if (row.blank() || is_comment(row)) {
        if (skipped++ == 0) first_skipped = row.line;
        continue;
      }
      if (row.fields.size() < layout_.names.size() || row.width() > layout_.names.size()) reject_ragged(row);
      last_label = {row.fields[0].text, row.line};
      ++rows;
    }
    if (source_.wanted().empty() && (selection_.kept[0] != 0 || selection_.holds_labels(0)))
      check_not_total(last_label);
    if (skipped > 0) {
      source_.note(fmt::format("skipped {} blank or comment row{}, from line {}", skipped,
                               skipped > 1 ? "s" : "", first_skipped));
    }
    return rows;
  }

  /// Once its label is dropped, nothing else shows that a spreadsheet's last row is a sum.
  void check_not_total(const Cell& label) const {
    const std::u32string word = fold_case(label.text);
    if (word == U"TOTAL" || word == U"TOTALS" || word == U"GRAND TOTAL" || word == U"SUM") {
      source_.fail(label.line,
                   fmt::format("{} marks a row of sums; delete it, or change the label if it is data",
                               excerpt(label.text)));
    }
  }

  /// The first cell that is a number under only one of the marks settles it for the whole file.
  char choose_decimal_mark() {
    if (source_.options().decimal != "auto") return source_.options().decimal == "point" ? '.' : ',';
    // A lone 1.234 is in doubt only beside semicolons, the delimiter of places that group with points.
    const bool points_may_group = layout_.body.delimiter() == ';';
    std::optional<Cell> in_doubt;
    for_each_cell([&](const Cell& cell) {
      const std::size_t mark = cell.text.find_first_of(".,");
      if (mark == std::string_view::npos) return true;
      const std::string text = bare_number(cell);
      const bool with_point = parse_number(text, '.').has_value();
      if (with_point != parse_number(text, ',').has_value()) {
        deciding_cell_ = cell;
      } else if (with_point && !in_doubt && (points_may_group || cell.text[mark] == ',')) {
        in_doubt = cell;
      }
      return !deciding_cell_;
    });
    if (deciding_cell_) return parse_number(bare_number(*deciding_cell_), '.') ? '.' : ',';
    if (in_doubt) {
      source_.fail_at(
          place(*in_doubt),
          fmt::format("{} is {} with {} and {} with {}; give one of the two", excerpt(in_doubt->text),
                      *parse_number(bare_number(*in_doubt), '.'), source_.option("decimal", "point"),
                      *parse_number(bare_number(*in_doubt), ','), source_.option("decimal", "comma")));
    }
    return '.';
  }

  std::string column_name(std::size_t index) const {
    const std::size_t column = selection_.kept[index];
    const std::string& name = layout_.names[column];
    return fmt::format("column {}{}", column + 1, name.empty() ? "" : " (" + excerpt(name) + ")");
  }

  std::string place(const Cell& cell) const {
    return fmt::format("line {}, {}", cell.line, column_name(cell.index));
  }

  /// Such as `--categorical region`, with the column's number if its name would not do on a command line.
  std::string option_for(std::string_view key, std::size_t index) const {
    const std::string& name = layout_.names[selection_.kept[index]];
    const auto is_safe = [](char c) {
      return c == '_' || is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
    };
    const bool by_name =
        !name.empty() && std::ranges::all_of(name, is_safe) && std::ranges::count(layout_.names, name) == 1;
    return source_.option(key, by_name ? name : std::to_string(selection_.kept[index] + 1));
  }

  [[noreturn]] void reject_cell(const Cell& cell) const {
    const std::string shown = excerpt(cell.text);
    const CellKind kind = is_missing(cell) ? CellKind::missing : classify_cell(cell.text);
    if (kind == CellKind::number && parse_number(bare_number(cell), other_mark(mark_))) {
      const std::string_view other = mark_name(other_mark(mark_));
      const std::string conflict =
          deciding_cell_ ? fmt::format("{} on line {} has a decimal {}; use one mark throughout",
                                       excerpt(deciding_cell_->text), deciding_cell_->line, mark_name(mark_))
                         : fmt::format("the mark in use is the {}; give {}", mark_name(mark_),
                                       source_.option("decimal", other));
      source_.fail_at(place(cell), fmt::format("{} needs a decimal {}, but {}", shown, other, conflict));
    }
    const ColumnKind& column = kinds_[cell.index];
    const bool is_unlike =
        kind == CellKind::number || (kind == CellKind::text && column.holds == Holds::booleans);
    std::string message = is_unlike ? fmt::format("{} is not like {} on line {}; correct it", shown,
                                                  excerpt(column.first.text), column.first.line)
                          : kind == CellKind::text ? shown + " is not a finite number; correct it"
                          : cell.text.empty()      ? "the value is missing; fill it in"
                                                   : shown + " is a missing or infinite value; fill it in";
    message += " or delete the row";
    const bool is_optional =
        source_.can_drop() && selection_.is_plain(cell.index) && selection_.kept.size() > 1;
    if (is_optional)
      message += ", or leave the column out with " +
                 source_.option("drop", std::to_string(selection_.kept[cell.index] + 1));
    if (source_.has_flags() && kind == CellKind::missing)
      message += ". To drop every such row, give " + source_.option("missing", "drop-rows");
    if (source_.has_flags() && kind != CellKind::missing && is_optional)
      message += ". If it holds labels, give " + option_for("categorical", cell.index);
    source_.fail_at(place(cell), message);
  }

  [[noreturn]] void reject_ragged(const Record& row) const {
    const std::size_t expected = layout_.names.size();
    const std::size_t found = row.fields.size() < expected ? row.fields.size() : row.width();
    const bool has_header = layout_.header_line != 0;
    std::string message = fmt::format(
        "the row has {} field{} where {} {}: {}; correct or delete it", found, found == 1 ? "" : "s",
        has_header ? fmt::format("the header on line {} has", layout_.header_line) : "the other rows have",
        expected, excerpt(row.text));
    if (layout_.body.delimiter() == ',' && std::max(found, expected) == 2) {
      message += ". For one column with decimal commas, give " + source_.option("decimal", "comma");
    } else if (layout_.body.delimiter() == ',' && found > expected) {
      message += ". A value with a comma in it needs quotes";
    }
    if (has_header && row.line == layout_.header_line + 1) {
      message += fmt::format(". If line {} is a title, give {}", layout_.header_line,
                             source_.option("header", "no"));
    }
    source_.fail_at(fmt::format("line {}, column {}", row.line, std::min(found, expected) + 1), message);
  }

  Source& source_;
  Layout layout_;
  Selection selection_;
  std::vector<ColumnKind> kinds_;
  std::map<std::size_t, std::unordered_map<std::string, std::size_t>> codes_;  // of each column's labels
  char mark_ = '.';
  std::optional<Cell> deciding_cell_;
  bool has_grouped_ = false;
};

}  // namespace

Table read_csv(std::string_view text, Source& source) { return CsvReader(text, source).read(); }

}  // namespace siadmm::io::read
