#include "fit/input.hpp"

#include <cmath>
#include <limits>
#include <unordered_map>

#include "fit/view.hpp"
#include "io/read/text.hpp"
#include "kernels/backend.hpp"
#include "options/settings.hpp"
#include "require.hpp"

namespace siadmm::fitting {
namespace {

using io::read::excerpt;

void check_options(const FitOptions& o, std::size_t features) {
  options::check(o.machine);
  for (const double alpha : o.alphas)
    require(alpha >= 0 && std::isfinite(alpha), "alpha", alpha, "finite and at least 0");
  require(o.path_length >= 2 && o.path_length <= 10'000, "path_length", o.path_length,
          "between 2 and 10,000");
  if (const std::optional<double> ratio = o.alpha_min_ratio)
    require(*ratio > 0 && *ratio <= 1, "alpha_min_ratio", *ratio, "above 0 and at most 1");
  require(o.l1_ratio >= 0 && o.l1_ratio <= 1, "l1_ratio", o.l1_ratio, "between 0 and 1");
  require(o.tol > 0 && o.tol < 1, "tol", o.tol, "above 0 and below 1");
  require(o.outer >= 1, "outer", o.outer, "at least 1");
  if (o.resamples == 0) return;
  const double kept_bytes =
      sizeof(double) * static_cast<double>(features + 1) * static_cast<double>(o.resamples);
  require(o.resamples != 1 && kept_bytes < kernels::free_host_bytes() / 2, "bootstrap", o.resamples,
          "at least 2, and its coefficients must fit in memory");
  if (o.folds == 0 && o.fold_of.empty() && o.alphas.size() != 1)
    throw InvalidInput("bootstrap", fmt::format("{} needs one alpha: give a single {}, or {} to pick it",
                                                spell("bootstrap"), spell("alpha"), spell("cv")));
}

void check_weights(std::span<const double> weights) {
  double total = 0;
  for (std::size_t row = 0; row < weights.size(); ++row) {
    if (!(weights[row] >= 0 && std::isfinite(weights[row]))) {
      throw InvalidInput(fmt::format("the weight of row {} is {}; weights must be finite and at least 0",
                                     row + 1, weights[row]));
    }
    total += weights[row];
  }
  if (total == 0 && !weights.empty())
    throw InvalidInput("all weights are zero; at least one must be above zero");
  if (std::isinf(total)) throw InvalidInput("the weights sum to infinity; scale them down");
}

}  // namespace

Input::Input(const Table& table, const FitOptions& options)
    : cells(view_of(table)),
      target_column(table.target.value_or(0)),
      weights(table.weights),
      groups(table.groups),
      names(table.names),
      categorical(table.categorical),
      dropped_rows(table.dropped_rows) {
  if (!table.target)
    throw InvalidInput("target",
                       spell("target") + " is missing: name the column to predict, or give its number");
  if (target_column >= names.size()) throw InvalidInput("the table needs a target among the names");
  check_view(cells);
  target_name = names[target_column];
  names.erase(names.begin() + static_cast<std::ptrdiff_t>(target_column));
  target.resize(table.rows);
  if (is_sparse(cells)) {
    for_each_entry(cells, [&](std::size_t row, std::size_t column, double value) {
      if (column == target_column) target[row] += value;
    });
  } else {
    for (std::size_t row = 0; row < table.rows; ++row)
      target[row] = table.values[row * cells.cols + target_column];
  }
  check(options);
}

Input::Input(const Arrays& arrays, const FitOptions& options)
    : cells(arrays.features),
      target_column(cells.cols),
      target(arrays.target.begin(), arrays.target.end()),
      weights(arrays.weights),
      groups(arrays.groups),
      names(arrays.names),
      target_name(arrays.target_name) {
  check_view(cells);
  for (std::size_t j = 0; arrays.names.empty() && j < cells.cols; ++j)
    names.push_back("x" + std::to_string(j));
  if (names.size() != cells.cols)
    throw InvalidInput(fmt::format("there are {} names for {} features", names.size(), cells.cols));
  check(options);
}

void Input::check(const FitOptions& options) {
  if (cells.rows == 0) throw InvalidInput("the table needs at least one row");
  if (cells.rows > std::numeric_limits<std::int32_t>::max())
    throw InvalidInput("the table is past the limit of 2^31 rows");
  if (names.empty()) throw InvalidInput("the table has no column beside the target");
  const auto check_count = [&](const char* what, std::size_t count, bool optional) {
    if (count != cells.rows && !(optional && count == 0))
      throw InvalidInput(fmt::format("there are {} {} for {} rows", count, what, cells.rows));
  };
  check_count("values of the target", target.size(), false);
  check_count("weights", weights.size(), true);
  check_count("groups", groups.size(), true);
  check_count("fold numbers", options.fold_of.size(), true);
  if (!groups.empty() && !options.fold_of.empty())
    throw InvalidInput("give either groups or folds of your own, not both");
  if (!options.start.empty() && options.start.size() != names.size())
    throw InvalidInput("start", fmt::format("start has {} coefficients for {} features", options.start.size(),
                                            names.size()));
  for (const double value : options.start) require(std::isfinite(value), "start", value, "finite");
  check_weights(weights);
  check_options(options, names.size());
  find_penalty_weights(options);
}

std::size_t Input::row_as_given(std::size_t row) const {
  for (const std::size_t dropped : dropped_rows) row += dropped <= row ? 1 : 0;
  return row;
}

void Input::find_penalty_weights(const FitOptions& options) {
  penalty_weights = options.penalty_weights;
  if (penalty_weights.empty()) penalty_weights.assign(names.size(), 1);
  if (penalty_weights.size() != names.size())
    throw InvalidInput("penalty_weights", fmt::format("there are {} penalty_weights for {} features",
                                                      penalty_weights.size(), names.size()));

  // What each name stands for, as it is spelled and in any letter case.
  using Features = std::vector<std::size_t>;
  std::unordered_map<std::string, Features> exactly;
  std::unordered_multimap<std::u32string, std::string> in_any_case;
  if (!options.named_penalty_weights.empty()) {
    for (std::size_t j = 0; j < names.size(); ++j) exactly[names[j]].push_back(j);
    for (const auto& [column, levels] : categorical) {
      for (const std::string& level : levels) {
        const Features own = exactly[fmt::format("{}={}", column, level)];
        exactly[column].insert(exactly[column].end(), own.begin(), own.end());
      }
    }
    for (const auto& entry : exactly) in_any_case.emplace(io::read::fold_case(entry.first), entry.first);
  }
  std::vector<std::pair<const Features*, double>> given;
  for (const auto& [name, weight] : options.named_penalty_weights) {
    const std::u32string folded = io::read::fold_case(name);
    if (!exactly.contains(name) && in_any_case.count(folded) != 1)
      throw InvalidInput("penalty_weights", fmt::format("{}: {} is not the name of a feature",
                                                        spell("penalty_weights"), excerpt(name)));
    given.emplace_back(&exactly[exactly.contains(name) ? name : in_any_case.find(folded)->second], weight);
  }
  for (const bool of_one_feature : {false, true}) {  // so that a level's weight wins over its column's
    for (const auto& [features, weight] : given) {
      if ((features->size() == 1) != of_one_feature) continue;
      for (const std::size_t j : *features) penalty_weights[j] = weight;
    }
  }
  for (const double weight : penalty_weights) require(weight >= 0, "penalty_weights", weight, "at least 0");
}

}  // namespace siadmm::fitting
