#include "io/read/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <span>

#include "io/read/number.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

using Records = std::span<const Record>;

/// What rows of data look like in this file. The rows at the top are judged against it.
struct RowProfile {
  std::size_t width = 0;
  std::vector<bool> text_column;
  bool mostly_fractions = false;
  bool quotes_numbers = false;

  bool expects_number(std::size_t column) const { return column >= width || !text_column[column]; }
};

/// Learns from the later half of the rows that hold a number, which is clear of title and header.
RowProfile profile_rows(Records sample) {
  const auto is_number = [](const Field& field) { return classify_cell(field.text) == CellKind::number; };
  std::vector<const Record*> rows;
  for (const Record& row : sample) {
    if (!row.comment && std::any_of(row.fields.begin(), row.fields.end(), is_number)) rows.push_back(&row);
  }
  rows.erase(rows.begin(), rows.begin() + std::ssize(rows) / 2);

  RowProfile profile;
  std::map<std::size_t, std::size_t> rows_of_width;
  for (const Record* row : rows) {
    const std::size_t count = ++rows_of_width[row->width()];
    if (count > rows_of_width[profile.width]) profile.width = row->width();
  }
  std::ptrdiff_t fractions_lead = 0;
  for (std::size_t column = 0; column < profile.width; ++column) {
    std::ptrdiff_t text_lead = 0;
    for (const Record* row : rows) {
      if (column >= row->fields.size()) continue;
      const Field& field = row->fields[column];
      const CellKind kind = classify_cell(field.text);
      if (kind == CellKind::text) ++text_lead;
      if (kind != CellKind::number) continue;
      --text_lead;
      fractions_lead += field.text.find_first_of(".,") != std::string_view::npos ? 1 : -1;
      profile.quotes_numbers |= field.quoted;
    }
    profile.text_column.push_back(text_lead > 0);
  }
  profile.mostly_fractions = fractions_lead > 0;
  return profile;
}

/// How many cells of `row` are of `kind` where data rows hold numbers.
std::size_t count_cells(const Record& row, CellKind kind, const RowProfile& profile) {
  std::size_t count = 0;
  for (std::size_t column = 0; column < row.fields.size(); ++column) {
    if (profile.expects_number(column) && classify_cell(row.fields[column].text) == kind) ++count;
  }
  return count;
}

/// Labels such as 0, 1, 2 or 2019, 2020, 2021.
struct CountingRun {
  std::size_t first = 0;
  std::size_t length = 0;
};

std::optional<CountingRun> counting_run(const Record& row, const RowProfile& profile) {
  CountingRun run;
  for (std::size_t column = 0, width = row.width(); column < width; ++column) {
    if (!profile.expects_number(column) || (column == 0 && row.fields[0].text.empty())) continue;
    const std::optional<std::size_t> label = parse_count(row.fields[column].text);
    if (label && run.length == 0) run.first = *label;
    if (label != run.first + run.length++) return std::nullopt;
  }
  return run.length > 0 ? std::optional(run) : std::nullopt;
}

class LayoutFinder {
 public:
  LayoutFinder(const RecordReader& records, Source& source)
      : records_(records), source_(source), sample_(records.sample()), profile_(profile_rows(sample_)) {
    const TableOptions& options = source.options();
    const auto request = [&](std::string_view name) { requested_.insert(fold_case(trim(name))); };
    for (const std::string* name : {&options.target, &options.weights, &options.fold_groups}) request(*name);
    std::ranges::for_each(options.drop, request);
    std::ranges::for_each(options.categorical, request);
    std::ranges::for_each(source.wanted(), request);
  }

  Layout find() {
    if (profile_.width == 0) return find_without_numbers();
    const Records rows = sample_;
    const Records top = rows.first(std::min(first_clean_row() + 1, rows.size()));

    if (std::optional<std::size_t> header = find_header(top)) {
      if (*header > 0 && is_header_over(rows[*header - 1], rows[*header])) --*header;
      note_title(rows.first(*header));
      const Records below = rows.subspan(*header + 1);
      if (below.size() < 2 || !is_row_of_units(below[0])) return below_header(rows[*header], below);
      source_.note(
          fmt::format("skipped line {} as a row of units: {}", below[0].line, excerpt(below[0].text)));
      return below_header(rows[*header], below.subspan(1));
    }
    std::size_t first = 0;
    while (first + 1 < top.size() && is_title(top[first])) ++first;
    const Record& row = top[first];
    if (source_.options().header != "no") {
      if (first > 0 && is_commented_header(top[first - 1])) {
        source_.note(fmt::format("took the column names from the comment on line {}", top[first - 1].line));
        note_title(rows.first(first - 1));
        return below_header(top[first - 1], rows.subspan(first));
      }
      if (source_.options().header == "yes" || is_header_of_numbers(row, rows.subspan(first + 1))) {
        note_title(rows.first(first));
        return below_header(row, rows.subspan(first + 1));
      }
      check_is_data(row);
    }
    note_title(rows.first(first));
    return {records_.from(row), std::vector<std::string>(profile_.width)};
  }

 private:
  bool has(const Record& row, CellKind kind) const { return count_cells(row, kind, profile_) > 0; }

  /// A table of labels and truth values has only the user's names to show where it begins.
  Layout find_without_numbers() {
    const auto header = std::ranges::find_if(
        sample_, [this](const Record& row) { return !row.comment && holds_requested_name(row); });
    if (header == sample_.end() || source_.options().header == "no")
      source_.fail("there is no row of numbers in it");
    profile_.width = header->width();
    note_title({sample_.begin(), header});
    return below_header(*header, {header + 1, sample_.end()});
  }

  /// No number, and either mostly units, or words beside the dashes that stand for no unit.
  bool is_row_of_units(const Record& row) const {
    if (row.comment || has(row, CellKind::number)) return false;
    std::size_t units = 0;
    std::size_t others = 0;
    bool has_dash = false;
    for (std::size_t column = 0; column < row.fields.size(); ++column) {
      const std::string_view text = row.fields[column].text;
      has_dash |= text == "-";
      if (!profile_.expects_number(column) || classify_cell(text) != CellKind::text) continue;
      if (!is_unit(text) && is_digit(text.front())) return false;
      ++(is_unit(text) ? units : others);
    }
    return units > others || (has_dash && units + others > 0);
  }

  /// Whether `lower`, which could be the header, is only the units of `upper`. Names such as m,s,t could be
  /// either.
  bool is_header_over(const Record& upper, const Record& lower) const {
    if (upper.comment || upper.width() < std::max<std::size_t>(2, profile_.width) || !is_row_of_units(lower))
      return false;
    if (holds_requested_name(upper) || holds_requested_name(lower)) return holds_requested_name(upper);
    std::set<std::string_view> distinct;
    bool like_names = true;
    for (const Field& field : lower.fields) {
      const bool is_letter = field.text.size() == 1 && field.text[0] >= 'A';
      const bool is_word = !is_unit(field.text) && classify_cell(field.text) == CellKind::text;
      like_names &= distinct.insert(field.text).second && (is_letter || is_word);
    }
    return !like_names && has(upper, CellKind::text) && !has(upper, CellKind::number);
  }

  /// The first row that is full and has no text among its numbers. No header lies below it.
  std::size_t first_clean_row() const {
    const auto is_clean = [this](const Record& row) {
      return !row.comment && row.fields.size() >= profile_.width && has(row, CellKind::number) &&
             !has(row, CellKind::text);
    };
    return std::find_if(sample_.begin(), sample_.end(), is_clean) - sample_.begin();
  }

  /// The row that holds a name the user gave, or else the last row of nothing but names.
  std::optional<std::size_t> find_header(Records top) const {
    if (source_.options().header == "no") return std::nullopt;
    std::optional<std::size_t> named_by_user;
    std::optional<std::size_t> all_names;
    for (std::size_t i = 0; i < top.size(); ++i) {
      if (top[i].comment || !has_room_for_names(top[i])) continue;
      // A label in the first row of data may happen to be a column's name.
      const bool is_data = named_by_user && top[*named_by_user].width() >= top[i].width() &&
                           (has(top[i], CellKind::number) || !has(top[i], CellKind::text));
      if (!is_data && holds_requested_name(top[i])) named_by_user = i;
      if (!has(top[i], CellKind::text) || has(top[i], CellKind::number)) continue;
      // Below a header, "5 kg,7 m" is a damaged row and not a better header.
      const bool damaged_data =
          all_names && top[*all_names].width() == top[i].width() &&
          std::all_of(top[i].fields.begin(), top[i].fields.end(),
                      [](const Field& field) { return field.text.empty() || is_digit(field.text.front()); });
      if (!damaged_data) all_names = i;
    }
    // A title such as "Price, by region" may hold the name too, but is narrower than the header.
    if (named_by_user && all_names && top[*named_by_user].width() < top[*all_names].width()) return all_names;
    return named_by_user ? named_by_user : all_names;
  }

  bool has_room_for_names(const Record& row) const {
    const std::size_t width = row.width();
    if (width == profile_.width) return true;
    if (row.text.starts_with('#')) return row.fields.size() == profile_.width && width > 1;
    if (width + 1 == profile_.width && (width > 1 || row.fields[0].quoted) && has_row_names()) return true;
    // Spaces split any sentence, and commas a long name. Other widths make a header, and the rows ragged.
    return records_.delimiter() != ' ' && width > 1;
  }

  bool holds_requested_name(const Record& row) const {
    return std::ranges::any_of(row.fields, [this](const Field& field) {
      return !field.text.empty() && classify_cell(field.text) != CellKind::number &&
             requested_.contains(fold_case(field.as_name()));
    });
  }

  /// R's write.table gives its row names no header field. They are quoted, text, or count the rows.
  bool has_row_names() const {
    if (!profile_.expects_number(0)) return true;
    std::size_t count = 0;
    for (const Record& row : Records(sample_).subspan(first_clean_row())) {
      if (row.comment) continue;
      const bool quoted_alone = row.fields[0].quoted && !row.fields.back().quoted;
      if (parse_count(row.fields[0].text) != ++count && !quoted_alone) return false;
    }
    return true;
  }

  /// A row with nothing but missing values is data, so that it is reported and not skipped.
  bool is_title(const Record& row) const {
    if (row.comment) return true;
    const std::size_t words = count_cells(row, CellKind::text, profile_);
    const std::size_t numbers = count_cells(row, CellKind::number, profile_);
    if (words > 0 && numbers == 0) return true;
    if (classify_cell(row.fields[0].text) != CellKind::text || row.width() == profile_.width) return false;
    if (row.fields.size() < profile_.width) return row.fields.size() == 1 || words > 0;
    return words > numbers && (records_.delimiter() == ' ' || row.text.starts_with('#'));
  }

  /// As numpy.savetxt writes it.
  bool is_commented_header(const Record& row) const {
    return row.comment && row.width() == profile_.width && !has(row, CellKind::number);
  }

  /// Numbers are names when only they are quoted, or when they are pandas' ",0,1,2" above its index.
  bool is_header_of_numbers(const Record& row, Records below) const {
    if (below.empty()) return false;
    const auto is_quoted = [](const Field& field) { return field.quoted; };
    if (!profile_.quotes_numbers && std::all_of(row.fields.begin(), row.fields.end(), is_quoted)) {
      return row.width() == profile_.width && has(row, CellKind::number);
    }
    const std::optional<CountingRun> run = counting_run(row, profile_);
    return row.fields[0].text.empty() && run && run->first == 0 && below[0].fields[0].text == "0";
  }

  void check_is_data(const Record& row) {
    const std::optional<CountingRun> run = counting_run(row, profile_);
    const bool from_zero = run && run->first == 0;
    // Small matrices often begin 1,2,3 or 0,1. Those are in doubt only above rows of another kind.
    const bool like_labels =
        run && (run->length > 2 ? from_zero || run->first >= 1900 || profile_.mostly_fractions
                                : run->length == 2 && from_zero && profile_.mostly_fractions);
    if ((like_labels && &row != &sample_.back()) || has(row, CellKind::text)) {
      source_.fail(row.line, fmt::format("{} may be column names or data; give {} or {}", excerpt(row.text),
                                         source_.option("header", "yes"), source_.option("header", "no")));
    }
    if (from_zero || !source_.options().target.empty()) {
      source_.note(fmt::format("read line {} as data; if it names the columns, give {}", row.line,
                               source_.option("header", "yes")));
    }
  }

  Layout below_header(const Record& header, Records rows) {
    if (rows.empty()) source_.fail(header.line, "there is no row of numbers below the header");
    Layout layout{records_.from(rows.front()), {}, header.line};
    const std::size_t width = std::max(header.width(), std::min(header.fields.size(), profile_.width));
    for (std::size_t column = 0; column < width; ++column)
      layout.names.push_back(header.fields[column].as_name());

    std::string& first = layout.names.front();
    if (first.size() > 1 && first[0] == '#' && first[1] != ' ') first.erase(0, 1);  // "#x y z"
    // Alone in its row, a damaged number such as "~5" looks just like a name.
    const auto in_word = [](char c) { return c == ' ' || (c >= 'A' && c <= 'z'); };
    if (profile_.width == 1 && !std::all_of(first.begin(), first.end(), in_word)) {
      source_.note(fmt::format("read line {}, {}, as the column's name", header.line, excerpt(first)));
    }
    if (width + 1 == profile_.width && has_row_names()) {
      check_is_short_header(header);
      layout.names.insert(layout.names.begin(), "");
    }
    layout.row_names =
        layout.names.size() > 1 && (layout.names[0].empty() || layout.names[0] == "Unnamed: 0");
    return layout;
  }

  /// Commas and spaces can also split a title into one field fewer than the rows have.
  void check_is_short_header(const Record& row) const {
    if (row.fields[0].quoted || records_.delimiter() == '\t' || !profile_.expects_number(0)) return;
    if (source_.options().header == "yes" || holds_requested_name(row)) return;
    source_.fail(row.line, fmt::format("{} may be a title, or a header above numbered rows; give {} or {}",
                                       excerpt(row.text), source_.option("header", "no"),
                                       source_.option("header", "yes")));
  }

  void note_title(Records rows) {
    for (const Record& row : rows) {
      if (!row.comment)
        source_.note(fmt::format("skipped line {} as a title: {}", row.line, excerpt(row.text)));
    }
  }

  const RecordReader& records_;
  Source& source_;
  std::vector<Record> sample_;
  RowProfile profile_;
  std::set<std::u32string> requested_;  // the names in the options
};

}  // namespace

Layout find_layout(const RecordReader& records, Source& source) {
  return LayoutFinder(records, source).find();
}

}  // namespace siadmm::io::read
