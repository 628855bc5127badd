#include <fmt/format.h>

#include <algorithm>

#include "report/html_page.hpp"
#include "report/sweep.hpp"

namespace siadmm::report {
namespace {

enum class Along { samples, n, rho, l1 };

constexpr std::size_t kCurvesAPlot = 14;

/// What tells a cell's curve from the others: every axis that varies, but for the one it runs along.
std::string curve_label(const Grid& grid, const SweepCell& cell, Along along) {
  std::vector<std::string> parts;
  if (grid.method.size() > 1) parts.emplace_back(name_of(cell.method));
  if (grid.n.size() > 1 && along != Along::n) parts.push_back(fmt::format("n = {}", cell.n));
  if (grid.rho.size() > 1 && along != Along::rho) parts.push_back(fmt::format("ρ = {:.4g}", cell.rho));
  if (grid.l1.size() > 1 && along != Along::l1) parts.push_back(fmt::format("l1 = {:.4g}", cell.l1));
  return fmt::format("{}", fmt::join(parts, ", "));
}

using Measure = PlotPoint (*)(double x, const Result& result);

std::vector<Series> curves_along(const Grid& grid, const std::vector<SweepCell>& cells, Along along,
                                 Measure measure) {
  std::vector<Series> curves;
  for (const SweepCell& cell : cells) {
    if (!cell.result || cell.result->status != Status::ok) continue;
    const std::string label = curve_label(grid, cell, along);
    auto curve = std::ranges::find(curves, label, &Series::label);
    if (curve == curves.end()) curve = curves.insert(curve, {label});
    const double x = along == Along::n     ? static_cast<double>(cell.n)
                     : along == Along::rho ? cell.rho
                                           : cell.l1;
    curve->points.push_back(measure(x, *cell.result));
  }
  for (Series& curve : curves) std::ranges::sort(curve.points, {}, &PlotPoint::x);
  return curves;
}

/// Spreads many curves over several plots, so that each stays legible.
void add_plots(HtmlPage& page, Plot plot, const std::vector<Series>& curves) {
  const std::size_t plots = (curves.size() + kCurvesAPlot - 1) / kCurvesAPlot;
  for (std::size_t k = 0; k < plots; ++k) {
    plot.series.assign(curves.begin() + k * curves.size() / plots,
                       curves.begin() + (k + 1) * curves.size() / plots);
    page.figure(plot);
  }
}

PlotPoint final_error(double x, const Result& result) {
  const Statistic& error = result.trajectory.back().error;
  return {x, error.mean, error.low, error.high};
}

void add_trajectories(HtmlPage& page, const Grid& grid, const std::vector<SweepCell>& cells) {
  std::vector<Series> sampled;
  std::vector<Series> exact;
  for (const SweepCell& cell : cells) {
    if (!cell.result) continue;
    (cell.method == Method::exact ? exact : sampled)
        .push_back(error_series(*cell.result, curve_label(grid, cell, Along::samples)));
  }
  add_plots(page, {"Error against samples", "samples", "mean squared error"}, sampled);
  add_plots(page, {"Error of exact ADMM", "outer iterations", "squared error"}, exact);
}

}  // namespace

std::string sweep_report(const Grid& grid, const std::vector<SweepCell>& cells) {
  HtmlPage page(fmt::format("siadmm sweep of {}", name_of(grid.family)));
  const auto first =
      std::ranges::find_if(cells, [](const SweepCell& cell) { return cell.result.has_value(); });
  if (first != cells.end()) {
    const Settings& s = first->result->settings;
    page.paragraph(fmt::format(
        "{} cells of {} replications: preset {}, seed {}, instance seed {}, {} on {} ({}). Bands are 95% "
        "intervals of the mean. "
        "Cells that diverged or were interrupted are in the table and in the plots against samples only.",
        cells.size(), s.reps, name_of(s.preset), s.seed, grid.instance_seed, name_of(s.precision), s.backend,
        first->result->hardware));
  }

  page.heading("Error");
  add_trajectories(page, grid, cells);
  const bool l1_is_positive = std::ranges::min(grid.l1) > 0;
  const auto add_final_error = [&](std::size_t values, Along along, const std::string& name, bool log_x) {
    if (values < 2) return;
    add_plots(page,
              {.title = "Final error against " + name,
               .x_label = name,
               .y_label = "mean squared error",
               .log_x = log_x},
              curves_along(grid, cells, along, final_error));
  };
  add_final_error(grid.n.size(), Along::n, "n", true);
  add_final_error(grid.rho.size(), Along::rho, "ρ", true);
  add_final_error(grid.l1.size(), Along::l1, "l1", l1_is_positive);

  if (grid.l1.size() > 1) {
    page.heading("Support recovery");
    const auto add_support = [&](const char* title, const char* y_label, Measure measure) {
      add_plots(
          page,
          {.title = title, .x_label = "l1", .y_label = y_label, .log_x = l1_is_positive, .log_y = false},
          curves_along(grid, cells, Along::l1, measure));
    };
    add_support("Replications with exactly the support of x*", "share of replications",
                [](double x, const Result& r) {
                  return PlotPoint{x, r.support->recovered};
                });
    add_support("Coordinates wrongly zero or non-zero", "mean count", [](double x, const Result& r) {
      return PlotPoint{x, r.support->false_positives + r.support->false_negatives};
    });
  }

  page.heading("Cells");
  page.table(sweep_table(cells).select({"n", "rho", "l1", "method", "status", "samples", "error_mean",
                                        "error_std_error", "diverged", "false_positives", "false_negatives",
                                        "support_recovered", "solve_seconds"}));
  return page.str();
}

}  // namespace siadmm::report
