#include <fmt/format.h>

#include "report/html_page.hpp"
#include "report/sweep.hpp"

namespace siadmm::report {

std::string sweep_report(const SweepResult& sweep, const std::vector<SweepFigure>& figures) {
  const Settings& s = sweep.settings;
  HtmlPage page(fmt::format("siadmm sweep of {}", name_of(sweep.grid.family)));
  page.paragraph(
      fmt::format("{} cells of {} replications: preset {}, seed {}, instance seed {}, {} on {} ({}). Bands "
                  "are 95% intervals of "
                  "the mean. Each figure is also a file, sweep-figure-1.svg and onwards.",
                  sweep.cells.size(), s.reps, name_of(s.preset), s.seed, sweep.grid.instance_seed,
                  name_of(s.precision), s.backend, sweep.hardware));
  const bool any_minibatches = std::ranges::any_of(
      sweep.cells, [](const SweepCell& cell) { return cell.result && has_minibatches(*cell.result); });
  if (any_minibatches) page.paragraph(kMinibatchCaveat);
  const std::vector<std::string> warnings = all_warnings(sweep);
  if (!warnings.empty()) {
    page.paragraph(fmt::format(
        "{} of the cells have a warning. The figures mark them, and the warnings are at the end.",
        std::ranges::count_if(sweep.cells, [](const SweepCell& cell) { return !cell.warnings.empty(); })));
  }

  for (std::size_t k = 0; k < figures.size(); ++k) {
    if (k == 0 || figures[k].section != figures[k - 1].section) page.heading(figures[k].section);
    page.drawing(figures[k].svg);
  }

  page.heading("Cells");
  std::vector<std::string> columns{"status",     "samples",         "estimate",
                                   "error_mean", "error_std_error", "diverged"};
  if (sweep.grid.family == Problem::Family::lasso)
    columns.insert(columns.end(),
                   {"exact_lasso_error", "false_positives", "false_negatives", "support_recovered"});
  if (any_minibatches) columns.insert(columns.end(), {"minibatch", "inner_steps"});
  columns.emplace_back("solve_seconds");
  page.table(for_reading(sweep_table(sweep.cells), sweep, columns));
  if (!warnings.empty()) page.heading("Warnings");
  for (const std::string& warning : warnings) page.paragraph(warning);
  return page.str();
}

}  // namespace siadmm::report
