#include "report/fit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "io/atomic_file.hpp"
#include "report/html_page.hpp"
#include "report/plot.hpp"

namespace siadmm::report {
namespace {

std::uint64_t non_zeros(const Fit& fit) {
  return fit.coefficients.size() - std::ranges::count(fit.coefficients, 0.0);
}

/// Only a sparse table can be so large, and its path would be nearly all zeros.
bool omits_zeros(const FitResult& result) { return result.rows > kMaxTableCells / result.features.size(); }

/// The names are distinct, so each is appended without the search that would make this quadratic.
template <class Value>
Json by_name(const std::vector<std::string>& names, const Value& value_of) {
  Json::object_t object;
  object.reserve(names.size());
  for (std::size_t j = 0; j < names.size(); ++j) object.emplace_back(names[j], value_of(j));
  return object;
}

Json spread_json(const Spread& s) {
  return {{"selection_frequency", s.selected}, {"ci95_low", s.low}, {"ci95_high", s.high}};
}

Json path_coefficients_json(const FitResult& result, const Fit& fit) {
  if (!omits_zeros(result))
    return by_name(result.features, [&](std::size_t j) { return fit.coefficients[j]; });
  Json::object_t object;
  for (std::size_t j = 0; j < fit.coefficients.size(); ++j) {
    if (fit.coefficients[j] != 0) object.emplace_back(result.features[j], fit.coefficients[j]);
  }
  return object;
}

/// The features that are ever not zero, in the order in which they enter.
std::vector<std::size_t> entering_features(const FitResult& result) {
  std::vector<std::size_t> entering;
  std::vector<bool> has_entered(result.features.size());
  for (const Fit& fit : result.path) {
    for (std::size_t j = 0; j < has_entered.size(); ++j) {
      if (fit.coefficients[j] == 0 || has_entered[j]) continue;
      has_entered[j] = true;
      entering.push_back(j);
    }
  }
  return entering;
}

OutputTable path_with_coefficients(const FitResult& result) {
  std::vector<std::size_t> shown(result.features.size());
  std::iota(shown.begin(), shown.end(), 0);
  if (omits_zeros(result)) std::ranges::sort(shown = entering_features(result));
  OutputTable table = path_table(result);
  table.header.emplace_back("(intercept)");
  for (const std::size_t j : shown) table.header.push_back(result.features[j]);
  for (std::size_t k = 0; k < result.path.size(); ++k) {
    table.rows[k].emplace_back(result.path[k].intercept);
    for (const std::size_t j : shown) table.rows[k].emplace_back(result.path[k].coefficients[j]);
  }
  return table;
}

std::vector<Mark> alpha_marks(const FitResult& result) {
  if (!result.alpha_one_std_error) return {};
  const double chosen = result.path[result.chosen].alpha;
  if (chosen == *result.alpha_one_std_error)
    return {{chosen, fmt::format("chosen, and one standard error: {:.3g}", chosen)}};
  return {
      {chosen, fmt::format("chosen: {:.3g}", chosen)},
      {*result.alpha_one_std_error, fmt::format("one standard error: {:.3g}", *result.alpha_one_std_error)}};
}

/// Features in their own units would hide each other, so each coefficient is drawn times its feature's
/// spread.
Plot path_plot(const FitResult& result) {
  constexpr std::size_t kNamed = 14;
  constexpr std::size_t kDrawn = 300;
  const std::vector<std::size_t> entering = entering_features(result);
  std::vector<Series> curves;
  for (const std::size_t j : std::span(entering).first(std::min(kDrawn, entering.size()))) {
    Series& curve = curves.emplace_back(Series{curves.size() < kNamed ? result.features[j] : ""});
    for (const Fit& fit : result.path)
      curve.points.push_back({fit.alpha, fit.coefficients[j] * result.scales[j]});
  }
  return {"Coefficient path for " + result.target,
          "alpha",
          "coefficient × the feature's scale",
          std::move(curves),
          {"Features are named in the order in which they enter, as alpha falls." +
           (entering.size() > kDrawn ? fmt::format(" The first {} of {} are drawn.", kDrawn, entering.size())
                                     : "")},
          result.path.back().alpha > 0,
          false,
          alpha_marks(result)};
}

Plot cv_plot(const FitResult& result) {
  Series curve;
  for (const Fit& fit : result.path) {
    const Statistic& e = *fit.cv_error;
    curve.points.push_back({fit.alpha, e.mean, e.mean - e.std_error, e.mean + e.std_error});
  }
  return {"Cross-validation for " + result.target,
          "alpha",
          "held-out mean squared error",
          {curve},
          {fmt::format("The band is one standard error. The least error is at alpha = {:.4g}.",
                       result.path[result.chosen].alpha)},
          result.path.back().alpha > 0,
          false,
          alpha_marks(result)};
}

}  // namespace

OutputTable coefficients_table(const FitResult& result) {
  const Fit& fit = result.path[result.chosen];
  OutputTable table{{"name", "coefficient"}, {{"(intercept)", fit.intercept}}};
  for (std::size_t j = 0; j < result.features.size(); ++j)
    table.rows.push_back({result.features[j], fit.coefficients[j]});
  if (result.bootstrap.empty()) return table;
  table.header.insert(table.header.end(), {"selection_frequency", "ci95_low", "ci95_high"});
  for (std::size_t r = 0; r < table.rows.size(); ++r) {
    const Spread& s = r == 0 ? result.bootstrap.back() : result.bootstrap[r - 1];
    table.rows[r].insert(table.rows[r].end(), {s.selected, s.low, s.high});
  }
  return table;
}

OutputTable path_table(const FitResult& result) {
  OutputTable table{{"alpha", "non_zeros", "objective", "duality_gap", "outer", "status"}};
  if (result.path[0].cv_error) table.header.insert(table.header.end(), {"cv_error", "cv_std_error"});
  for (const Fit& fit : result.path) {
    table.rows.push_back({fit.alpha, non_zeros(fit), fit.objective, fit.duality_gap, fit.outer,
                          name_of(fit.converged ? Status::ok : Status::not_converged)});
    if (fit.cv_error)
      table.rows.back().insert(table.rows.back().end(), {fit.cv_error->mean, fit.cv_error->std_error});
  }
  return table;
}

Json fit_json(const FitResult& result) {
  const FitOptions& options = result.options;
  const Fit& fit = result.path[result.chosen];
  Json json = json_head();
  json.update({{"status", name_of(result.status)},
               {"backend", result.backend},
               {"hardware", result.hardware},
               {"settings",
                {{"alpha", options.alphas},
                 {"path_length", options.path_length},
                 {"l1_ratio", options.l1_ratio},
                 {"standardize", options.standardize},
                 {"intercept", options.intercept},
                 {"tol", options.tol},
                 {"outer", options.outer},
                 {"cv", options.folds},
                 {"bootstrap", options.resamples},
                 {"seed", options.machine.seed},
                 {"precision", name_of(options.machine.precision)},
                 {"method", name_of(result.method)},
                 {"positive", options.positive},
                 {"penalty_weights", options.named_penalty_weights},
                 {"alpha_min_ratio", io::optional_json(options.alpha_min_ratio)},
                 {"fixed_grid", !options.extend_grid},
                 {"resample", name_of(options.resample)},
                 {"defaults", options.machine.defaults}}},
               {"target", result.target},
               {"rows", result.rows},
               {"features", result.features.size()},
               {"alpha", fit.alpha},
               {"alpha_max", result.alpha_max},
               {"intercept", fit.intercept},
               {"coefficients", by_name(result.features, [&](std::size_t j) { return fit.coefficients[j]; })},
               {"objective", fit.objective},
               {"duality_gap", fit.duality_gap},
               {"relative_gap", fit.relative_gap},
               {"outer", fit.outer},
               {"fits", result.fits},
               {"unconverged", result.unconverged},
               {"solve_seconds", result.seconds},
               {"warnings", result.warnings}});
  for (const auto& [column, levels] : result.categorical) json["categorical"][column] = levels;
  if (result.alpha_one_std_error) json["alpha_1se"] = *result.alpha_one_std_error;
  if (!result.bootstrap.empty()) {
    json["bootstrap"] = {{"intercept", spread_json(result.bootstrap.back())},
                         {"coefficients", by_name(result.features, [&](std::size_t j) {
                            return spread_json(result.bootstrap[j]);
                          })}};
  }
  if (result.path.size() == 1 && !fit.cv_error) return json;
  Json path = to_json(path_table(result));
  for (std::size_t k = 0; k < result.path.size(); ++k) {
    path[k]["intercept"] = result.path[k].intercept;
    path[k]["coefficients"] = path_coefficients_json(result, result.path[k]);
    if (fit.cv_error) path[k]["fold_errors"] = result.path[k].fold_errors;
  }
  if (omits_zeros(result)) json["path_omits_zeros"] = true;
  json["path"] = std::move(path);
  return json;
}

std::vector<Figure> fit_figures(const FitResult& result) {
  if (result.path.size() == 1) return {};
  std::vector<Figure> figures{{"path", draw(path_plot(result))}};
  if (result.path[result.chosen].cv_error) figures.push_back({"cv", draw(cv_plot(result))});
  for (Figure& figure : figures) {
    figure.drawing.notes.push_back(fmt::format(
        "Fixed: {} rows, {} features, l1 ratio = {:g}, {}standardised.", result.rows, result.features.size(),
        result.options.l1_ratio, result.options.standardize ? "" : "not "));
  }
  return figures;
}

void write_fit_files(const io::OutputDirectory& out, const FitResult& result, const Json& json) {
  const Fit& fit = result.path[result.chosen];
  HtmlPage page("siadmm fit of " + result.target);
  page.paragraph(fmt::format(
      "{} rows and {} features; status: {}. At alpha = {:.6g}, {} coefficients are not zero and the "
      "objective is {:.8g}.",
      result.rows, result.features.size(), name_of(result.status), fit.alpha, non_zeros(fit), fit.objective));
  std::error_code absent;
  for (const char* of_an_earlier_fit : {"path.csv", "path.svg", "cv.svg"})
    std::filesystem::remove(out / of_an_earlier_fit, absent);
  if (result.path.size() > 1) io::write_file(out / "path.csv", to_csv(path_with_coefficients(result)));
  for (const Figure& figure : fit_figures(result)) {
    io::write_file(out / (figure.name + ".svg"), to_svg(figure.drawing));
    page.figure(figure.drawing);
  }
  page.heading("Coefficients");
  constexpr std::size_t kListedWithZeros = 1000;
  OutputTable listed = coefficients_table(result);
  if (listed.rows.size() > kListedWithZeros) {
    const std::size_t zeros = std::erase_if(
        listed.rows, [](const std::vector<Cell>& row) { return std::get<double>(row[1]) == 0; });
    page.paragraph(fmt::format("Those that are exactly 0 ({}) are only in coefficients.csv.", zeros));
  }
  page.table(listed, 1, 6);
  io::write_file(out / "coefficients.csv", to_csv(coefficients_table(result)));
  io::write_file(out / "report.html", page.str());
  io::write_file(out / "fit.json", io::dump(json));
}

}  // namespace siadmm::report
