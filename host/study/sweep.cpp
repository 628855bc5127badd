#include "study/sweep.hpp"

#include "io/result_files.hpp"
#include "names.hpp"

namespace siadmm::study {
namespace {

std::vector<io::Cell> key_of(const SweepCell& cell) {
  return {cell.n, cell.rho, cell.l1, name_of(cell.method)};
}

}  // namespace

Problem make_instance(Problem::Family family, const Instance& instance) {
  return family == Problem::Family::lasso ? lasso(instance) : regression(instance);
}

std::vector<solver::Job> make_jobs(const Grid& grid, Settings settings) {
  std::vector<solver::Job> jobs;
  for (const std::uint64_t n : grid.n) {
    std::vector<problem::Model> variants{
        problem::Model(make_instance(grid.family, {n, grid.l1[0], grid.instance_seed}))};
    for (std::size_t k = 1; k < grid.l1.size(); ++k) variants.push_back(variants[0].with_l1(grid.l1[k]));
    for (const Method method : grid.method) {
      settings.method = method;
      for (std::size_t k = 0; k < std::max<std::size_t>(1, grid.rho.size()); ++k) {
        if (!grid.rho.empty()) settings.rho = grid.rho[k];
        jobs.emplace_back(variants, settings, false);
      }
    }
  }
  return jobs;
}

std::vector<SweepCell> list_cells(const std::vector<solver::Job>& jobs,
                                  std::vector<std::vector<Result>> results) {
  results.resize(jobs.size());
  std::vector<SweepCell> cells;
  for (std::size_t j = 0; j < jobs.size(); ++j) {
    for (std::size_t v = 0; v < jobs[j].variants.size(); ++v) {
      const problem::Model& model = jobs[j].variants[v];
      const double l1 = model.penalty() != nullptr ? model.penalty()->l1[0] : NAN;
      cells.push_back({static_cast<std::uint64_t>(model.x_size()),
                       jobs[j].plan.rho(),
                       l1,
                       jobs[j].plan.settings.method,
                       {}});
      if (!results[j].empty()) cells.back().result = std::move(results[j][v]);
    }
  }
  return cells;
}

io::Sheet sweep_sheet(const std::vector<SweepCell>& cells) {
  io::Sheet sheet{{"n", "rho", "l1", "method", "status", "samples", "error_mean", "error_std_error",
                   "error_median", "outer", "reps", "diverged", "setup_seconds", "solve_seconds",
                   "support_size", "false_positives", "false_negatives", "support_recovered"}};
  for (const SweepCell& cell : cells) {
    std::vector<io::Cell>& row = sheet.rows.emplace_back(key_of(cell));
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
    row.resize(sheet.header.size());
  }
  return sheet;
}

io::Sheet trajectories_sheet(const std::vector<SweepCell>& cells) {
  io::Sheet sheet{{"n", "rho", "l1", "method"}};
  for (const std::string& name : io::trajectory_sheet({}).header) sheet.header.push_back(name);
  for (const SweepCell& cell : cells) {
    if (!cell.result) continue;
    for (const std::vector<io::Cell>& point : io::trajectory_sheet(*cell.result).rows) {
      std::vector<io::Cell>& row = sheet.rows.emplace_back(key_of(cell));
      row.insert(row.end(), point.begin(), point.end());
    }
  }
  return sheet;
}

}  // namespace siadmm::study
