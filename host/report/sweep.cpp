#include "report/sweep.hpp"

#include <fmt/format.h>

#include <set>

#include "io/atomic_file.hpp"

namespace siadmm::report {
namespace {

// Each table begins with the columns that it had in 1.0.0, so that a script may go on counting them.
std::vector<Cell> key_of(const SweepCell& cell) { return {cell.n, cell.rho, cell.l1, name_of(cell.method)}; }

void add_axes(OutputTable& table, const std::vector<SweepCell>& cells) {
  table.header.insert(table.header.end(), {"density", "correlation", "noise_variance", "samples_per_n",
                                           "samples_needed", "warnings"});
  for (std::size_t c = 0; c < cells.size(); ++c) {
    const SweepCell& cell = cells[c];
    table.rows[c].insert(table.rows[c].end(),
                         {cell.density, cell.correlation, cell.noise_variance, cell.samples_per_n,
                          cell.samples_needed ? Cell(*cell.samples_needed) : Cell(),
                          fmt::format("{}", fmt::join(cell.warnings, " | "))});
  }
}

Json cells_json(const OutputTable& table, const std::vector<SweepCell>& cells) {
  Json rows = to_json(table);
  for (std::size_t c = 0; c < cells.size(); ++c) rows[c]["warnings"] = cells[c].warnings;
  return rows;
}

OutputTable trajectories_table(const std::vector<SweepCell>& cells) {
  OutputTable table{{"n", "rho", "l1", "method"}};
  for (const std::string& name : trajectory_table({}).header) table.header.push_back(name);
  table.header.insert(table.header.end(), {"density", "correlation", "noise_variance", "budget"});
  for (const SweepCell& cell : cells) {
    if (!cell.result) continue;
    for (const std::vector<Cell>& point : trajectory_table(*cell.result).rows) {
      std::vector<Cell>& row = table.rows.emplace_back(key_of(cell));
      row.insert(row.end(), point.begin(), point.end());
      row.insert(row.end(), {cell.density, cell.correlation, cell.noise_variance, cell.samples});
    }
  }
  return table;
}

}  // namespace

OutputTable plan_table(const std::vector<SweepCell>& cells) {
  OutputTable table{{"n", "rho", "l1", "method", "outer", "samples"}};
  for (const SweepCell& cell : cells) {
    std::vector<Cell>& row = table.rows.emplace_back(key_of(cell));
    row.insert(row.end(), {cell.outer, cell.samples});
  }
  add_axes(table, cells);
  return table;
}

OutputTable sweep_table(const std::vector<SweepCell>& cells) {
  OutputTable table{{"n",
                     "rho",
                     "l1",
                     "method",
                     "status",
                     "samples",
                     "error_mean",
                     "error_std_error",
                     "error_median",
                     "outer",
                     "reps",
                     "diverged",
                     "setup_seconds",
                     "solve_seconds",
                     "support_size",
                     "false_positives",
                     "false_negatives",
                     "support_recovered",
                     "estimate",
                     "exact_lasso_error"}};
  for (const SweepCell& cell : cells) {
    std::vector<Cell>& row = table.rows.emplace_back(key_of(cell));
    row.emplace_back(name_of(cell.result ? cell.result->status : Status::interrupted));
    if (cell.result) {
      const Result& r = *cell.result;
      const Point& last = r.trajectory.back();
      row.insert(row.end(), {last.samples, last.error.mean, last.error.std_error, r.median_error, last.outer,
                             r.settings.reps, last.diverged, r.setup_seconds, r.solve_seconds});
      if (r.support)
        row.insert(row.end(), {r.support->size, r.support->false_positives, r.support->false_negatives,
                               r.support->recovered});
      row.resize(table.header.size() - 2);
      row.insert(row.end(), {name_of(*r.settings.estimate), cell.exact_lasso_error});
    }
    row.resize(table.header.size());
  }
  add_axes(table, cells);
  return table;
}

OutputTable for_reading(const OutputTable& table, const SweepResult& sweep,
                        const std::vector<std::string>& columns) {
  std::vector<std::string> shown{"n", "rho", "l1", "method"};
  if (sweep.grid.density.size() > 1) shown.emplace_back("density");
  if (sweep.grid.correlation.size() > 1) shown.emplace_back("correlation");
  if (sweep.grid.noise_variance.size() > 1) shown.emplace_back("noise_variance");
  shown.insert(shown.end(), columns.begin(), columns.end());
  if (std::ranges::any_of(sweep.cells, [](const SweepCell& cell) { return cell.samples_needed.has_value(); }))
    shown.emplace_back("samples_needed");
  return table.select(shown);
}

Json plan_json(const SweepResult& plan) {
  Json json = json_head();
  json.update(
      {{"settings", io::settings_json(plan)}, {"cells", cells_json(plan_table(plan.cells), plan.cells)}});
  return json;
}

Json to_json(const SweepResult& sweep) {
  Json json = json_head();
  json.update({{"status", name_of(sweep.status)},
               {"backend", sweep.settings.backend},
               {"hardware", sweep.hardware},
               {"settings", io::settings_json(sweep)},
               {"cells", cells_json(sweep_table(sweep.cells), sweep.cells)},
               {"warnings", all_warnings(sweep)}});
  return json;
}

std::vector<std::string> all_warnings(const SweepResult& sweep) {
  std::vector<std::string> warnings = sweep.forecast.warnings;
  std::set<std::string> listed(warnings.begin(), warnings.end());
  for (const SweepCell& cell : sweep.cells) {
    for (const std::string& warning : cell.warnings) {
      if (std::string named = cell.name + ": " + warning; listed.insert(named).second)
        warnings.push_back(std::move(named));
    }
  }
  return warnings;
}

void write_sweep_files(const io::OutputDirectory& out, const SweepResult& sweep) {
  const std::vector<SweepFigure> figures = sweep_figures(sweep);
  for (std::size_t k = 0; k < figures.size(); ++k)
    io::write_file(out / io::sweep_figure_name(k + 1), figures[k].svg);
  std::error_code absent;  // an earlier sweep's further figures would pass for this one's
  for (std::size_t k = figures.size() + 1; std::filesystem::remove(out / io::sweep_figure_name(k), absent);)
    ++k;
  io::write_file(out / "trajectories.csv", to_csv(trajectories_table(sweep.cells)));
  io::write_file(out / "report.html", sweep_report(sweep, figures));
  io::write_file(out / "sweep.json", io::dump(to_json(sweep)));
  io::write_file(out / "sweep.csv", to_csv(sweep_table(sweep.cells)));
}

}  // namespace siadmm::report
