#include "io/read/roles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "io/read/number.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

/// The distinct labels of a column in order, as numbers if all are, and each row's place among them.
struct Levels {
  std::vector<std::string> names;
  std::vector<std::size_t> of_row;
};

class RoleApplier {
 public:
  RoleApplier(RawTable& raw, const Selection& selection, Source& source)
      : raw_(raw),
        in_(raw.table),
        selection_(selection),
        source_(source),
        width_(in_.names.size()),
        left_out_(width_) {
    for (const std::size_t column : raw.empty_columns) left_out_[column] = true;
  }

  Table apply() {
    keep_complete_rows();
    if (selection_.weights) take_weights(*selection_.weights);
    if (selection_.groups) {
      const Levels groups = levels_of(*selection_.groups);
      out_.groups.assign(groups.of_row.begin(), groups.of_row.end());
      left_out_[*selection_.groups] = !selection_.categorical[*selection_.groups];
    }
    name_columns();
    fill();
    return std::move(out_);
  }

 private:
  bool is_listed() const { return !in_.row_starts.empty(); }

  double cell(std::size_t row, std::size_t column) const {
    if (!is_listed()) return in_.values[row * width_ + column];
    const auto own =
        std::span(in_.columns).subspan(in_.row_starts[row], in_.row_starts[row + 1] - in_.row_starts[row]);
    const auto found = std::ranges::lower_bound(own, column);
    return found != own.end() && *found == column ? in_.values[in_.row_starts[row] + (found - own.begin())]
                                                  : 0;
  }

  void keep_complete_rows() {
    for (std::size_t row = 0; row < in_.rows; ++row) {
      bool complete = true;
      for (std::size_t column = 0; !is_listed() && column < width_; ++column)
        complete &= left_out_[column] || !std::isnan(cell(row, column));
      (complete ? rows_ : out_.dropped_rows).push_back(row);
    }
    out_.rows = rows_.size();
    if (rows_.empty())
      source_.fail("every row has a missing value" +
                   (source_.can_drop()
                        ? "; leave out the columns that have most with " + source_.option("drop", "COLUMNS")
                        : ""));
    if (const std::size_t dropped = out_.dropped_rows.size(); dropped > 0) {
      source_.note(fmt::format("dropped {} row{} of {} for a missing value, from row {}", dropped,
                               dropped > 1 ? "s" : "", in_.rows, out_.dropped_rows[0] + 1));
    }
  }

  void take_weights(std::size_t column) {
    left_out_[column] = true;
    for (const std::size_t row : rows_) {
      if (out_.weights.emplace_back(cell(row, column)) >= 0) continue;
      source_.fail_at(
          fmt::format("row {}, column {} ({})", row + 1, selection_.kept[column] + 1,
                      excerpt(in_.names[column])),
          fmt::format("the weight {} is negative; weights must be at least 0", out_.weights.back()));
    }
  }

  Levels levels_of(std::size_t column) const {
    std::map<double, std::size_t> place;
    for (const std::size_t row : rows_) place[cell(row, column) + 0.0];
    struct Level {
      std::optional<double> number;
      std::string name;
      double code;
    };
    std::vector<Level> found;
    const auto labels = raw_.labels.find(column);
    for (const auto& [code, unused] : place) {
      std::string name = labels == raw_.labels.end() ? fmt::format("{}", code)
                                                     : labels->second[static_cast<std::size_t>(code)];
      found.push_back({parse_plain_number(name), std::move(name), code});
    }
    std::ranges::sort(found, {}, &Level::name);
    if (std::ranges::all_of(found, [](const Level& level) { return level.number.has_value(); }))
      std::ranges::stable_sort(found, {}, &Level::number);
    Levels levels;
    for (Level& level : found) {
      place[level.code] = levels.names.size();
      levels.names.push_back(std::move(level.name));
    }
    for (const std::size_t row : rows_) levels.of_row.push_back(place[cell(row, column)]);
    return levels;
  }

  void name_columns() {
    for (std::size_t column = 0; column < width_; ++column) {
      first_.push_back(out_.names.size());
      if (left_out_[column]) continue;
      const std::string& name = in_.names[column];
      if (in_.target == column) out_.target = out_.names.size();
      if (!selection_.categorical[column]) {
        out_.names.push_back(name);
        continue;
      }
      const Levels& own = levels_[column] = levels_of(column);
      if (in_.target == column) {
        out_.names.push_back(name);
        out_.target_labels = own.names;
        continue;
      }
      for (const std::string& level : own.names) out_.names.push_back(fmt::format("{}={}", name, level));
      out_.categorical.push_back({name, own.names});
    }
    if (out_.names.empty()) source_.fail("no column is left; keep at least one");
    if (levels_.empty()) return;
    std::unordered_set<std::string_view> taken;
    for (const std::string& name : out_.names) {
      if (!taken.insert(name).second)
        source_.fail(
            fmt::format("{} would name both a level and another column; rename the column", excerpt(name)));
    }
  }

  void fill() {
    constexpr std::size_t kMostlyIndicators = 4;
    const std::size_t width = out_.names.size();
    const bool sparse = is_listed() || (source_.options().sparse && width > kMostlyIndicators * width_);
    source_.check_shape(sparse ? 1 : out_.rows, width);
    if (sparse) out_.row_starts = {0};
    if (!sparse) out_.values.resize(out_.rows * width);
    std::vector<std::pair<std::size_t, double>> entries;
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      entries.clear();
      const std::size_t row = rows_[k];
      const std::size_t begin = is_listed() ? in_.row_starts[row] : row * width_;
      for (std::size_t i = begin; i < (is_listed() ? in_.row_starts[row + 1] : begin + width_); ++i) {
        const std::size_t column = is_listed() ? in_.columns[i] : i - begin;
        if (!left_out_[column] && !selection_.categorical[column])
          entries.emplace_back(first_[column], in_.values[i]);
      }
      for (const auto& [column, levels] : levels_) {
        const bool is_target = in_.target == column;
        entries.emplace_back(first_[column] + (is_target ? 0 : levels.of_row[k]),
                             is_target ? levels.of_row[k] : 1);
      }
      if (!sparse) {
        for (const auto& [column, value] : entries) out_.values[k * width + column] = value;
        continue;
      }
      std::ranges::sort(entries);
      for (const auto& [column, value] : entries) {
        out_.columns.push_back(column);
        out_.values.push_back(value);
      }
      out_.row_starts.push_back(out_.values.size());
    }
  }

  const RawTable& raw_;
  const Table& in_;
  const Selection& selection_;
  Source& source_;
  std::size_t width_;
  std::vector<bool> left_out_;
  std::vector<std::size_t> rows_;   // the complete ones
  std::vector<std::size_t> first_;  // where each column goes
  std::map<std::size_t, Levels> levels_;
  Table out_;
};

}  // namespace

Table apply_roles(RawTable raw, const Selection& selection, Source& source) {
  const bool is_finished = !source.drops_incomplete_rows() && raw.empty_columns.empty() &&
                           !selection.weights && !selection.groups &&
                           std::ranges::count(selection.categorical, true) == 0;
  return is_finished ? std::move(raw.table) : RoleApplier(raw, selection, source).apply();
}

}  // namespace siadmm::io::read
