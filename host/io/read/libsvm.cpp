// LIBSVM text: "label index:value index:value ... # comment", with absent values zero.

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "io/read/formats.hpp"
#include "io/read/number.hpp"
#include "io/read/roles.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

std::string_view take_uncommented_line(std::string_view& text) {
  const std::string_view line = take_line(text);
  return trim(line.substr(0, line.find('#')));
}

struct Entry {
  std::size_t index = 0;
  std::string_view value;
};

std::optional<Entry> split_entry(std::string_view token) {
  const std::size_t colon = token.find(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const std::optional<std::size_t> index = parse_count(token.substr(0, colon));
  if (!index) return std::nullopt;
  return Entry{*index, token.substr(colon + 1)};
}

struct Sample {
  std::size_t line = 0;
  double label = 0;
  std::vector<std::pair<std::size_t, double>> features;
};

void parse_sample(std::string_view line, Sample& sample, const Source& source) {
  std::size_t field = 1;
  // Rows to predict need no label.
  const bool has_label = source.wanted().empty() ||
                         line.substr(0, line.find_first_of(" \t")).find(':') == std::string_view::npos;
  std::string_view token = has_label ? take_token(line) : "0";
  const auto reject = [&](std::string_view reason) {
    source.fail_at(fmt::format("line {}, field {}", sample.line, field),
                   fmt::format("{} {}", excerpt(token), reason));
  };
  const std::optional<double> label = parse_plain_number(token);
  if (!label) reject("is not a label; start each line with one finite number");
  sample.label = *label;
  sample.features.clear();

  while (!line.empty()) {
    ++field;
    token = take_token(line);
    if (token.starts_with("qid:")) continue;
    const std::optional<Entry> entry = split_entry(token);
    if (!entry)
      reject("is not index:value; correct it, or if this is not LIBSVM, give " +
             source.option("format", "csv"));
    if (entry->index >= kMaxTableColumns) {
      reject(fmt::format("is past the limit of {} columns; renumber the features", kMaxTableColumns));
    }
    const std::optional<double> value = parse_plain_number(entry->value);
    if (!value) reject("has no finite number after the colon; correct it or delete the line");
    if (entry->index == 0 && source.options().index_base == "1") {
      reject("has index 0; give " + source.option("index-base", "0"));
    }
    sample.features.emplace_back(entry->index, *value);
  }

  auto& features = sample.features;
  if (!std::is_sorted(features.begin(), features.end())) std::sort(features.begin(), features.end());
  const auto repeated = std::adjacent_find(features.begin(), features.end(),
                                           [](const auto& a, const auto& b) { return a.first == b.first; });
  if (repeated != features.end()) {
    source.fail(sample.line, fmt::format("index {} occurs twice; keep one of its values", repeated->first));
  }
}

template <class Visitor>
void for_each_sample(std::string_view text, const Source& source, Visitor visit) {
  for (Sample sample; !text.empty();) {
    ++sample.line;
    const std::string_view line = take_uncommented_line(text);
    if (line.empty()) continue;
    parse_sample(line, sample, source);
    visit(sample);
  }
}

/// Each row's first entry is its label.
Table without_names(Matrix cells, bool has_labels) {
  Table table{
      {}, cells.rows, std::move(cells.values), 0, {}, std::move(cells.row_starts), std::move(cells.columns)};
  if (!has_labels) return table;
  std::map<double, std::size_t> places;
  for (std::size_t row = 0; row < table.rows; ++row) places[table.values[table.row_starts[row]] + 0.0];
  for (auto& [label, place] : places) {
    place = table.target_labels.size();
    table.target_labels.push_back(fmt::format("{}", label));
  }
  for (std::size_t row = 0; row < table.rows; ++row) {
    double& label = table.values[table.row_starts[row]];
    label = static_cast<double>(places[label]);
  }
  return table;
}

std::size_t choose_index_base(bool has_index_zero, Source& source) {
  if (source.options().index_base != "auto") return source.options().index_base == "0" ? 0 : 1;
  if (!source.wanted().empty()) return 0;  // names hold the file's own indices, so the base changes nothing
  source.note(has_index_zero ? "LIBSVM index base 0, since index 0 occurs"
                             : "LIBSVM index base 1, since index 0 does not occur; to change it, give " +
                                   source.option("index-base", "0"));
  return has_index_zero ? 0 : 1;
}

}  // namespace

bool looks_like_libsvm(std::string_view text) {
  while (!text.empty()) {
    std::string_view line = take_uncommented_line(text);
    const std::string_view label = take_token(line);
    if (!label.empty() && classify_cell(label) == CellKind::text && !split_entry(label)) return false;
    if (line.empty()) continue;  // a row of zeros has only its label
    const std::string_view token = take_token(line);
    const std::optional<Entry> entry = split_entry(token);
    return token.starts_with("qid:") || (entry && classify_cell(entry->value) != CellKind::text);
  }
  return false;
}

Table read_libsvm(std::string_view text, Source& source) {
  Matrix cells = Matrix::sparse(0, 0, {0}, {}, {});
  const std::size_t most = std::ranges::count(text, ':') + std::ranges::count(text, '\n') + 1;
  cells.columns.reserve(most);
  cells.values.reserve(most);
  std::size_t index_end = 0;
  bool has_index_zero = false;
  for_each_sample(text, source, [&](const Sample& sample) {
    cells.columns.push_back(0);
    cells.values.push_back(sample.label);
    for (const auto& [index, value] : sample.features) {
      cells.columns.push_back(1 + index);
      cells.values.push_back(value);
      has_index_zero |= index == 0;
      index_end = std::max(index_end, index + 1);
    }
    cells.row_starts.push_back(cells.values.size());
    ++cells.rows;
  });
  const std::size_t base = choose_index_base(has_index_zero, source);
  for (std::size_t& column : cells.columns) column -= column > 0 ? base : 0;
  cells.cols = 1 + std::max(index_end, base) - base;
  source.check_sparse_shape(cells.rows, cells.cols);

  source.libsvm = {base, cells.cols};
  if (const TableOptions& o = source.options();
      !source.needs_names && o.target.empty() && o.drop.empty() && o.weights.empty())
    return without_names(std::move(cells), o.target_has_labels);

  FileColumns columns{.names = {"label"}, .default_target = 0, .absent_is_zero = true};
  for (std::size_t index = base; index < index_end; ++index)
    columns.names.push_back(fmt::format("feature{}", index));
  return table_of_numbers(std::move(cells), std::move(columns), source);
}

}  // namespace siadmm::io::read
