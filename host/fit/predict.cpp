#include "siadmm/predict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <unordered_set>

#include "fit/view.hpp"
#include "io/read/file.hpp"
#include "io/read/number.hpp"
#include "io/read/text.hpp"
#include "siadmm/error.hpp"

namespace siadmm::fitting {
namespace {

using Places = std::unordered_map<std::string_view, std::size_t>;

Places places_of(const std::vector<std::string>& names) {
  Places places;
  for (std::size_t k = 0; k < names.size(); ++k) places.emplace(names[k], k);
  return places;
}

std::string indicator_name(const std::string& column, const std::string& level) {
  return column + "=" + level;
}

std::vector<double> apply(const MatrixView& cells, const std::vector<double>& coefficients,
                          double intercept) {
  check_view(cells);
  if (coefficients.size() != cells.cols)
    throw InvalidInput(
        fmt::format("the fit has {} features, but the table has {}", coefficients.size(), cells.cols));
  std::vector<double> sums(cells.rows);
  for_each_entry(cells, [&](std::size_t row, std::size_t column, double value) {
    sums[row] += coefficients[column] * value;
  });
  for (std::size_t row = 0; row < sums.size(); ++row) {
    if (!std::isfinite(sums[row] += intercept))
      throw InvalidInput(
          fmt::format("row {} holds a value that is not finite, or is too large to predict from", row + 1));
  }
  return sums;
}

/// The fit's spelling of a level: its own, or else that of the one level that is the same number, as 3
/// for 3.0.
std::optional<std::string> find_level(const Categorical& known, const Places& features,
                                      const std::string& level) {
  if (features.contains(indicator_name(known.column, level))) return level;
  const std::optional<double> number = io::read::parse_plain_number(level);
  const auto is_same = [&](const std::string& own) {
    return number && io::read::parse_plain_number(own) == number;
  };
  if (std::ranges::count_if(known.levels, is_same) != 1) return std::nullopt;
  return *std::ranges::find_if(known.levels, is_same);
}

[[noreturn]] void refuse_level(const Categorical& known, const std::string& level, const Table& table,
                               std::size_t indicator) {
  constexpr std::size_t kMostListed = 20;
  std::size_t first = table.rows;
  for_each_entry(view_of(table), [&](std::size_t row, std::size_t column, double value) {
    if (column == indicator && value != 0) first = std::min(first, row);
  });
  for (const std::size_t dropped : table.dropped_rows) first += dropped <= first ? 1 : 0;
  std::vector<std::string> listed;
  for (std::size_t k = 0; k < std::min(kMostListed, known.levels.size()); ++k)
    listed.push_back(io::read::excerpt(known.levels[k]));
  throw InvalidInput(fmt::format("row {}, column {}: the fit has not seen the level {}. It knows {}{}",
                                 first + 1, io::read::excerpt(known.column), io::read::excerpt(level),
                                 fmt::join(listed, ", "),
                                 known.levels.size() > kMostListed ? " and more" : ""));
}

/// The columns of a file that the features come from.
std::vector<std::string> source_columns(const SavedFit& fit) {
  std::unordered_map<std::string, const std::string*> column_of;
  for (const auto& [column, levels] : fit.categorical) {
    for (const std::string& level : levels) column_of[indicator_name(column, level)] = &column;
  }
  std::vector<std::string> columns;
  std::unordered_set<std::string_view> taken;
  for (const std::string& feature : fit.features) {
    const std::string& column = column_of.contains(feature) ? *column_of[feature] : feature;
    if (taken.insert(column).second) columns.push_back(column);
  }
  return columns;
}

/// With `absent_is_zero`, the reader has already named any column that is missing.
std::vector<double> predict_by_name(const SavedFit& fit, const Table& table, bool absent_is_zero) {
  if (fit.features.size() != fit.coefficients.size())
    throw InvalidInput("the fit needs a coefficient for each feature");
  check_view(view_of(table));
  const Places features = places_of(fit.features);
  const Places columns = places_of(table.names);
  std::vector<double> coefficients(table.names.size());
  std::vector<bool> is_found(fit.features.size());
  for (std::size_t j = 0; j < fit.features.size(); ++j) {
    const auto column = columns.find(fit.features[j]);
    is_found[j] = column != columns.end();
    if (is_found[j]) coefficients[column->second] = fit.coefficients[j];
  }
  for (const Categorical& known : fit.categorical) {
    const auto own = std::ranges::find(table.categorical, known.column, &Categorical::column);
    if (own == table.categorical.end()) continue;
    for (const std::string& level : known.levels) {
      if (const auto j = features.find(indicator_name(known.column, level)); j != features.end())
        is_found[j->second] = true;
    }
    for (const std::string& level : own->levels) {
      const auto indicator = columns.find(indicator_name(known.column, level));
      if (indicator == columns.end()) continue;
      const std::optional<std::string> spelled = find_level(known, features, level);
      if (!spelled) refuse_level(known, level, table, indicator->second);
      coefficients[indicator->second] = fit.coefficients[features.at(indicator_name(known.column, *spelled))];
    }
  }
  for (std::size_t j = 0; j < fit.features.size() && !absent_is_zero; ++j) {
    if (!is_found[j])
      throw InvalidInput(fmt::format("the fit needs the column {}, which the table lacks",
                                     io::read::excerpt(fit.features[j])));
  }
  return apply(view_of(table), coefficients, fit.intercept);
}

}  // namespace
}  // namespace siadmm::fitting

namespace siadmm {

SavedFit saved_fit(const FitResult& result) {
  const Fit& fit = result.path.at(result.chosen);
  return {result.target, result.features, fit.coefficients, fit.intercept, result.categorical, result.status};
}

std::vector<double> predict(const SavedFit& fit, const Table& table) {
  return fitting::predict_by_name(fit, table, false);
}

std::vector<double> predict(const SavedFit& fit, const MatrixView& features) {
  return fitting::apply(features, fit.coefficients, fit.intercept);
}

Predictions predict_file(const SavedFit& fit, const std::filesystem::path& path,
                         const TableOptions& options) {
  TableOptions own{.format = options.format,
                   .delimiter = options.delimiter,
                   .decimal = options.decimal,
                   .header = options.header,
                   .index_base = options.index_base,
                   .option_prefix = options.option_prefix,
                   .sparse = true,
                   .missing = options.missing};
  for (const Categorical& categorical : fit.categorical) own.categorical.push_back(categorical.column);
  const Table table = io::read::read_columns(path, own, fitting::source_columns(fit));
  std::vector<double> of_complete_rows;
  try {
    of_complete_rows = fitting::predict_by_name(fit, table, true);
  } catch (const InvalidInput& error) {
    throw InvalidInput(fmt::format("{}, {}", path.string(), error.what()));
  }
  Predictions predictions{std::vector<double>(table.rows + table.dropped_rows.size()), table.notes};
  for (const std::size_t row : table.dropped_rows) predictions.values[row] = NAN;
  auto next = of_complete_rows.begin();
  for (double& value : predictions.values) {
    if (!std::isnan(value)) value = *next++;
  }
  return predictions;
}

}  // namespace siadmm
