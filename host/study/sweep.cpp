#include "siadmm/sweep.hpp"

#include "siadmm/error.hpp"
#include "solver/check_settings.hpp"
#include "study/study.hpp"

namespace siadmm {
namespace {

void check_grid(const Grid& grid) {
  if (grid.family == Problem::Family::general) throw InvalidInput("a sweep is of lasso or regression");
  if (grid.n.empty() || grid.method.empty() || grid.l1.empty())
    throw InvalidInput("--n, --method and --l1 each need a value");
  for (const double l1 : grid.l1)
    solver::require(l1 >= 0 && std::isfinite(l1), "l1", l1, "finite and at least 0");
  if (grid.family == Problem::Family::regression && grid.l1.size() > 1)
    throw InvalidInput("--l1: regression has no penalty");
}

/// A job for each n, method and rho, with the values of l1 as its variants.
SweepResult add_cells(study::Study& study, const Grid& grid, const Settings& given) {
  check_grid(grid);
  SweepResult sweep{.grid = grid, .settings = study.adapt(given)};
  sweep.settings.measure = sweep.settings.measure.value_or(true);
  Settings settings = sweep.settings;
  for (const std::uint64_t n : grid.n) {
    std::vector variants{
        problem::Model(study::make_instance(grid.family, {n, grid.l1[0], grid.instance_seed}))};
    for (std::size_t k = 1; k < grid.l1.size(); ++k) variants.push_back(variants[0].with_l1(grid.l1[k]));
    for (const Method method : grid.method) {
      settings.method = method;
      for (std::size_t k = 0; k < std::max<std::size_t>(1, grid.rho.size()); ++k) {
        if (!grid.rho.empty()) settings.rho = grid.rho[k];
        const solver::Job& job = study.add(variants, settings);
        const solver::Iteration& last = job.plan.iterations.back();
        for (const double l1 : grid.l1)
          sweep.cells.push_back({n, job.plan.rho(), job.model().penalty() != nullptr ? l1 : NAN, method,
                                 last.outer, last.samples});
        sweep.settings.backend = job.plan.settings.backend;
        sweep.hardware = job.machine.hardware.description;
      }
    }
  }
  return sweep;
}

}  // namespace

SweepResult plan_sweep(const Grid& grid, const Settings& settings, const Execution& execution) {
  SweepResult planned;
  study::Study::conduct(execution, [&](study::Study& study) {
    planned = add_cells(study, grid, settings);
    planned.forecast = study.forecast(study.leads());
  });
  return planned;
}

SweepResult sweep(const Grid& grid, const Settings& settings, const Execution& execution,
                  const Observer& observer) {
  SweepResult done;
  study::Study::conduct(execution, [&](study::Study& study) {
    done = add_cells(study, grid, settings);
    done.forecast = study.forecast(false);
    std::vector<std::vector<Result>> results = study.run(io::settings_json(done), observer);
    for (std::size_t c = 0; study.leads() && c < done.cells.size(); ++c) {
      std::vector<Result>& of_job = results[c / grid.l1.size()];
      if (!of_job.empty()) done.cells[c].result = std::move(of_job[c % grid.l1.size()]);
      done.status =
          std::max(done.status, of_job.empty() ? Status::interrupted : done.cells[c].result->status);
    }
  });
  return done;
}

}  // namespace siadmm
