#include "io/read/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "io/read/number.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

struct NamedDelimiter {
  std::string_view name;
  char character;
};

// Ties go to the earlier one: commas and spaces also occur inside numbers and names.
constexpr std::array<NamedDelimiter, 5> kDelimiters = {
    {{"tab", '\t'}, {"semicolon", ';'}, {"pipe", '|'}, {"comma", ','}, {"space", ' '}}};

/// Leaves every line in one piece.
constexpr char kNoDelimiter = '\n';

/// What a delimiter makes of a row, from worst to best.
enum class Split { none, only_text, some_numbers, only_numbers };

Split judge_split(const Record& record, char delimiter) {
  // A tab at the end of a line is as likely to be padding as a delimiter.
  if ((delimiter == '\t' ? record.width() : record.fields.size()) < 2) return Split::none;
  bool numbers = false;
  bool text = false;
  for (const Field& field : record.fields) {
    const CellKind kind = classify_cell(field.text);
    numbers |= kind == CellKind::number;
    text |= kind == CellKind::text;
  }
  if (!numbers) return delimiter == ' ' ? Split::none : Split::only_text;
  return text ? Split::some_numbers : Split::only_numbers;
}

std::vector<Record> sample_without_comments(const RecordReader& reader) {
  std::vector<Record> records = reader.sample();
  std::erase_if(records, [](const Record& record) { return record.comment; });
  return records;
}

/// The median split, then the worst to break ties.
using SplitScore = std::pair<Split, Split>;

/// Looks at the later half of the sample, which is clear of title and header.
SplitScore score_delimiter(const RecordReader& reader) {
  const std::vector<Record> records = sample_without_comments(reader);
  std::vector<Split> splits;
  for (std::size_t i = records.size() / 2; i < records.size(); ++i) {
    splits.push_back(judge_split(records[i], reader.delimiter()));
  }
  std::sort(splits.begin(), splits.end());
  if (splits.empty() || splits[splits.size() / 2] == Split::none) return {};
  return {splits[splits.size() / 2], splits.front()};
}

/// Whether lines such as "1,5" or "1 234" are one number each, though `delimiter` would split them.
bool is_single_column(std::string_view text, char delimiter, Source& source) {
  const TableOptions& options = source.options();
  const std::vector<Record> lines = sample_without_comments({text, kNoDelimiter, source});
  const auto is_number = [](const Record& line) {
    return classify_cell(line.fields[0].text) == CellKind::number;
  };
  const auto first = std::find_if(lines.begin(), lines.end(), is_number);
  if (first == lines.end() || !std::all_of(first, lines.end(), is_number)) return false;
  for (const Record& row : sample_without_comments({text, delimiter, source})) {
    if (row.line < first->line && judge_split(row, delimiter) == Split::only_numbers) return false;
  }
  if (delimiter == ',' && options.decimal == "comma") return true;
  if (!options.target.empty()) return false;  // a fit needs two columns

  if (first != lines.begin()) {
    const Record& header = *std::prev(first);
    const bool one_name = header.fields[0].quoted || header.text.find(delimiter) == std::string_view::npos;
    if (one_name) {
      source.note(fmt::format("line {} holds one name, so each line is one number; if not, give {}",
                              header.line, source.option("delimiter", delimiter == ',' ? "comma" : "space")));
    }
    return one_name;
  }
  if (delimiter != ',' || options.decimal == "point") return false;
  for (const Record& line : lines) {
    if (!parse_number(line.fields[0].text, ',')) return false;
  }
  for (const Record& line : lines) {
    const std::size_t zero = line.text.find(",0");
    if (zero != std::string_view::npos && parse_count(line.text.substr(zero + 2))) {
      source.fail(line.line,
                  fmt::format("{} may be one number or two; give {} or {}", excerpt(line.text),
                              source.option("decimal", "comma"), source.option("delimiter", "comma")));
    }
  }
  source.note(fmt::format("read {} as two columns; if it is one number, give {}", excerpt(first->text),
                          source.option("decimal", "comma")));
  return false;
}

char detect_delimiter(std::string_view text, Source& source) {
  // Where nothing splits the rows, a stray comma should make a ragged row rather than a decimal.
  char best = source.options().decimal == "comma" ? kNoDelimiter : ',';
  SplitScore best_score;
  for (const NamedDelimiter& candidate : kDelimiters) {
    const SplitScore score = score_delimiter({text, candidate.character, source});
    if (score > best_score) {
      best = candidate.character;
      best_score = score;
    }
    if (score.second == Split::only_numbers) break;
  }
  const bool occurs_in_numbers = best == ',' || best == ' ';
  if (best_score.first != Split::none && occurs_in_numbers && is_single_column(text, best, source)) {
    return kNoDelimiter;
  }
  return best;
}

/// Removes Excel's "sep=;" line, but not its line end, so that line numbers stay true.
std::optional<char> take_declared_delimiter(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  const std::string_view declaration = line.substr(line.starts_with('"') ? 1 : 0);
  const bool declares = declaration.starts_with("sep=") || declaration.starts_with("SEP=");
  if (!declares || declaration.size() < 5 ||
      std::string_view(",;\t| :").find(declaration[4]) == std::string::npos) {
    return std::nullopt;
  }
  text.remove_prefix(line.size());
  return declaration[4];
}

}  // namespace

RecordReader open_records(std::string_view text, Source& source) {
  const std::optional<char> declared = take_declared_delimiter(text);
  for (const NamedDelimiter& delimiter : kDelimiters) {
    if (source.options().delimiter == delimiter.name) return {text, delimiter.character, source};
  }
  return {text, declared ? *declared : detect_delimiter(text, source), source};
}

}  // namespace siadmm::io::read
