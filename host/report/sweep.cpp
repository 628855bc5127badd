#include "report/sweep.hpp"

#include <fmt/format.h>

#include <set>

#include "io/atomic_file.hpp"

namespace siadmm::report {
namespace {

Json cells_json(const OutputTable& table, const std::vector<SweepCell>& cells) {
  Json rows = to_json(table);
  for (std::size_t c = 0; c < cells.size(); ++c) rows[c]["warnings"] = cells[c].warnings;
  return rows;
}

OutputTable trajectories_table(const std::vector<SweepCell>& cells) {
  std::vector<options::PointOfCell> points;
  for (const SweepCell& cell : cells) {
    if (!cell.result) continue;
    for (const Point& point : cell.result->trajectory) points.push_back({cell, point});
  }
  return make_table(options::point_of_cell_columns(), points);
}

}  // namespace

OutputTable plan_table(const std::vector<SweepCell>& cells) {
  return make_table(options::planned_cell_columns(), cells);
}

OutputTable sweep_table(const std::vector<SweepCell>& cells) {
  return make_table(options::cell_columns(), cells);
}

OutputTable for_reading(const OutputTable& table, const SweepResult& sweep,
                        const std::vector<std::string>& columns) {
  std::vector<std::string> shown{"n", "rho", "l1", "method"};
  for (const options::Axis& axis : options::axes()) {
    const std::string name = axis.name;
    const bool is_shown = std::ranges::count(shown, name) + std::ranges::count(columns, name) > 0;
    if (axis.varies_in(sweep.grid) && !is_shown && name != "samples_per_n") shown.push_back(name);
  }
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
               {"warnings", all_warnings(sweep)},
               {"notes", sweep.forecast.notes}});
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
