#include "report/reproduce.hpp"

#include <fmt/core.h>

#include "io/atomic_file.hpp"
#include "report/html_page.hpp"

namespace siadmm::report {
namespace {

std::string verdict(double paper, const Result& ours) {
  constexpr double kPlainlyDiverged = 1e6;
  if (ours.status == Status::diverged)
    return paper > kPlainlyDiverged ? "diverged, as in the paper" : "differs: ours diverged";
  const Statistic& error = ours.trajectory.back().error;
  const double ratio = error.mean / paper;
  if (ratio >= 0.5 && ratio <= 2) return "within 2x";
  return fmt::format("differs: ours is {:.1f}x {}", std::max(ratio, 1 / ratio),
                     ratio > 1 ? "higher" : "lower") +
         (paper >= error.low && paper <= error.high ? ", with a wide interval" : "");
}

OutputTable beside_the_paper(const std::vector<PaperRow>& rows, std::vector<std::string> columns) {
  OutputTable table{{"method", "n", "rho", "outer", "samples", "paper_objective_gap", "objective_gap_mean",
                     "paper_error", "error_mean", "error_ci95_low", "error_ci95_high", "status", "verdict",
                     "tuned_error_mean", "tuned_ci95_low", "tuned_ci95_high"}};
  for (const PaperRow& row : rows) {
    const Point& ours = row.ours.trajectory.back();
    const Statistic& tuned = row.tuned.trajectory.back().error;
    table.rows.push_back({row.method, row.n, row.rho,
                          row.ours.settings.method == Method::si_admm ? Cell(ours.outer) : Cell(),
                          row.samples, row.paper_objective_gap, ours.objective_gap.mean, row.paper_error,
                          ours.error.mean, ours.error.low, ours.error.high, name_of(row.ours.status),
                          verdict(row.paper_error, row.ours), tuned.mean, tuned.low, tuned.high});
  }
  columns.insert(columns.end(), std::ranges::find(table.header, "paper_error"), table.header.end());
  return table.select(columns);
}

Plot plot_of(const PaperFigure& figure, std::string title) {
  const Settings& first = figure.curves.at(0).settings;
  Plot plot{
      .title = std::move(title),
      .x_label = "samples",
      .y_label = "mean squared error",
      .notes = {std::string("Bands are 95% intervals. ") + (figure.with_bound ? kBoundCaveat : ""),
                fmt::format(
                    "Fixed: replications = {}, seed = {}, precision = {}. The tuned preset has its own ρ.",
                    first.reps, first.seed, name_of(first.precision))},
      .ceiling = error_ceiling(figure.curves[0].trajectory)};
  for (const Result& curve : figure.curves) {
    const Settings& s = curve.settings;
    const std::string detail = s.method == Method::si_admm ? fmt::format(", {}", name_of(s.preset))
                               : s.method == Method::dsa   ? fmt::format(", ball {}", s.ball)
                                                           : "";
    plot.series.push_back(error_series(curve.trajectory, name_of(s.method) + detail));
  }
  if (figure.with_bound) plot.series.push_back(bound_series(figure.curves.at(1)));
  return plot;
}

OutputTable curves_table(const std::vector<Plot>& plots) {
  OutputTable table{{"panel", "curve", "samples", "error_mean", "error_ci95_low", "error_ci95_high"}};
  for (const Plot& plot : plots) {
    for (const Series& series : plot.series) {
      for (const PlotPoint& p : series.points) {
        table.rows.push_back({plot.title, series.label, static_cast<std::uint64_t>(p.x), p.y, p.low, p.high});
      }
    }
  }
  return table;
}

/// The same table with headings that fit a page.
OutputTable for_reading(OutputTable table) {
  const std::map<std::string, std::string> headings{{"rho", "ρ"},
                                                    {"paper_error", "paper's error"},
                                                    {"error_mean", "our error"},
                                                    {"error_ci95_low", "95% from"},
                                                    {"error_ci95_high", "to"},
                                                    {"tuned_error_mean", "tuned"},
                                                    {"tuned_ci95_low", "tuned from"},
                                                    {"tuned_ci95_high", "tuned to"},
                                                    {"paper_objective_gap", "paper's gap"},
                                                    {"objective_gap_mean", "our gap"}};
  for (std::string& name : table.header) {
    if (headings.contains(name)) name = headings.at(name);
  }
  return table;
}

std::string report_of(const Reproduction& r, const std::vector<Plot>& lasso_plots,
                      const Plot& regression_plot) {
  HtmlPage page("SI-ADMM: the paper's experiments, run again");
  page.paragraph(
      fmt::format("The tables and figures of Xie and Shanbhag, \"SI-ADMM: A Stochastic Inexact ADMM "
                  "Framework for Stochastic Convex Programs\" "
                  "(arXiv:1711.05286), beside ours. Each of our figures is the mean of {} replications with "
                  "its 95% interval: seed {}, {} on {} ({}). "
                  "\"Tuned\" is siadmm's default preset on the same samples, with its own ρ.{}",
                  r.settings.reps, r.settings.seed, name_of(r.settings.precision), r.settings.backend,
                  r.hardware, r.quick ? " This is the quick report, without the longest rows." : ""));

  page.paragraph(kBaselines);

  page.heading("LASSO table");
  page.paragraph(
      fmt::format("The squared error of x. The sample counts are the paper's exactly. Its errors are single "
                  "runs on an instance that it does not publish, so a factor of 2 is agreement; ours are on "
                  "instance seed {}, which comes close. Its errors level off near 1e-4 where ours go on "
                  "falling, which suggests that its reference solution was inexact. At n = 100 and ρ = 20 "
                  "its method is close to unstable, and one replication can dominate our mean.",
                  kPaperLassoSeed));
  page.table(for_reading(lasso_table(r)), 5);

  page.heading("LASSO figure");
  page.paragraph(
      "The first two panels are the paper's. At n = 10 the averaged SADM variants can beat its SI-ADMM by "
      "far. The third panel is ours: "
      "at n = 100 they blow up. Each point of the bound is one step of the paper's recursion from the "
      "measured mean before it.");
  for (const Plot& plot : lasso_plots) page.figure(draw(plot));

  page.heading("Regression table");
  page.paragraph(
      "The objective gap and the squared error of (x, y), on instance seed 0; the paper's are means of 10 "
      "runs on its own instance. Its budgets are not whole inner loops here, so a short remainder joins the "
      "last loop. SI-ADMM runs with the paper's step lengths, which take A'A for the identity. Our gap is "
      "taken where the estimates are, which is not quite feasible. A replication whose error passes 1e20 "
      "times the problem's scale is abandoned, and its error is given as inf.");
  page.table(for_reading(regression_table(r)), 3);

  page.heading("Regression figure");
  page.paragraph(
      "The bound uses the subproblems' true constants, and a v2 with the factor 8 that the paper leaves out "
      "here.");
  page.figure(draw(regression_plot));
  return page.str();
}

}  // namespace

OutputTable lasso_table(const Reproduction& r) {
  return beside_the_paper(r.lasso, {"method", "n", "rho", "outer", "samples"});
}

OutputTable regression_table(const Reproduction& r) {
  return beside_the_paper(r.regression,
                          {"method", "n", "samples", "paper_objective_gap", "objective_gap_mean"});
}

void write_reproduction(const io::OutputDirectory& out, const Reproduction& r) {
  std::vector<Plot> lasso_plots;
  lasso_plots.reserve(r.lasso_figures.size());
  for (const PaperFigure& f : r.lasso_figures)
    lasso_plots.push_back(plot_of(f, fmt::format("LASSO, n = {}, ρ = {}", f.n, f.rho)));
  const Plot regression_plot =
      plot_of(r.regression_figure, fmt::format("Distributed regression, n = {}", r.regression_figure.n));
  io::write_file(out / "table1.csv", to_csv(lasso_table(r)));
  io::write_file(out / "table2.csv", to_csv(regression_table(r)));
  io::write_file(out / "figure1.csv", to_csv(curves_table(lasso_plots)));
  io::write_file(out / "figure2.csv", to_csv(curves_table({regression_plot})));
  char panel = 'a';
  for (const Plot& plot : lasso_plots)
    io::write_file(out / fmt::format("figure1{}.svg", panel++), to_svg(draw(plot)));
  io::write_file(out / "figure2.svg", to_svg(draw(regression_plot)));
  io::write_file(out / "report.html", report_of(r, lasso_plots, regression_plot));
}

}  // namespace siadmm::report
