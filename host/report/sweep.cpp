#include "report/sweep.hpp"

#include "io/atomic_file.hpp"

namespace siadmm::report {
namespace {

std::vector<Cell> key_of(const SweepCell& cell) { return {cell.n, cell.rho, cell.l1, name_of(cell.method)}; }

OutputTable trajectories_table(const std::vector<SweepCell>& cells) {
  OutputTable table{{"n", "rho", "l1", "method"}};
  for (const std::string& name : trajectory_table({}).header) table.header.push_back(name);
  for (const SweepCell& cell : cells) {
    if (!cell.result) continue;
    for (const std::vector<Cell>& point : trajectory_table(*cell.result).rows) {
      std::vector<Cell>& row = table.rows.emplace_back(key_of(cell));
      row.insert(row.end(), point.begin(), point.end());
    }
  }
  return table;
}

}  // namespace

OutputTable sweep_table(const std::vector<SweepCell>& cells) {
  OutputTable table{{"n", "rho", "l1", "method", "status", "samples", "error_mean", "error_std_error",
                     "error_median", "outer", "reps", "diverged", "setup_seconds", "solve_seconds",
                     "support_size", "false_positives", "false_negatives", "support_recovered"}};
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
    }
    row.resize(table.header.size());
  }
  return table;
}

Json to_json(const SweepResult& sweep) {
  Json json = json_head();
  json.update({{"status", name_of(sweep.status)},
               {"backend", sweep.settings.backend},
               {"hardware", sweep.hardware},
               {"settings", io::settings_json(sweep)},
               {"cells", to_json(sweep_table(sweep.cells))}});
  return json;
}

void write_sweep_files(const io::OutputDirectory& out, const SweepResult& sweep) {
  io::write_file(out / "trajectories.csv", to_csv(trajectories_table(sweep.cells)));
  io::write_file(out / "report.html", sweep_report(sweep.grid, sweep.cells));
  io::write_file(out / "sweep.json", io::dump(to_json(sweep)));
  io::write_file(out / "sweep.csv", to_csv(sweep_table(sweep.cells)));
}

}  // namespace siadmm::report
