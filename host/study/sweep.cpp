#include "siadmm/sweep.hpp"

#include "measure/exact_lasso.hpp"
#include "solver/check_settings.hpp"
#include "study/study.hpp"

namespace siadmm {
namespace {

void check_grid(const Grid& grid) {
  if (grid.family == Problem::Family::general) throw InvalidInput("a sweep is of lasso or regression");
  if (grid.n.empty() || grid.method.empty() || grid.l1.empty() || grid.density.empty() ||
      grid.correlation.empty() || grid.noise_variance.empty())
    throw InvalidInput(
        "--n, --method, --l1, --density, --correlation and --noise-variance each need a value");
  for (const double l1 : grid.l1) require(l1 >= 0 && std::isfinite(l1), "l1", l1, "finite and at least 0");
  if (grid.family == Problem::Family::regression && grid.l1.size() > 1)
    throw InvalidInput("--l1: regression has no penalty");
}

/// Replaces each item by a copy for each of the values, if there are any. The last axis varies fastest.
template <class Item, class Field, class Value>
void cross(std::vector<Item>& items, Field Item::*field, const std::vector<Value>& values) {
  if (values.empty()) return;
  std::vector<Item> crossed;
  for (const Item& item : items) {
    for (const Value& value : values) crossed.emplace_back(item).*field = value;
  }
  items = std::move(crossed);
}

std::vector<Instance> instances_of(const Grid& grid) {
  std::vector<Instance> instances{{.l1 = grid.l1[0], .seed = grid.instance_seed}};
  cross(instances, &Instance::n, grid.n);
  cross(instances, &Instance::density, grid.density);
  cross(instances, &Instance::correlation, grid.correlation);
  cross(instances, &Instance::noise_variance, grid.noise_variance);
  return instances;
}

std::vector<Settings> settings_of(const Grid& grid, const Settings& shared) {
  std::vector<Settings> all{shared};
  cross(all, &Settings::samples, grid.samples);
  cross(all, &Settings::samples_per_n, grid.samples_per_n);
  cross(all, &Settings::method, grid.method);
  cross(all, &Settings::rho, grid.rho);
  return all;
}

std::string name_of_cell(const Grid& grid, const SweepCell& cell) {
  std::string name = fmt::format("{} at n = {}, rho = {:.4g}", name_of(cell.method), cell.n, cell.rho);
  if (grid.density.size() > 1) name += fmt::format(", density = {:g}", cell.density);
  if (grid.correlation.size() > 1) name += fmt::format(", correlation = {:g}", cell.correlation);
  if (grid.noise_variance.size() > 1) name += fmt::format(", noise variance = {:g}", cell.noise_variance);
  if (grid.samples.size() + grid.samples_per_n.size() > 1)
    name += fmt::format(", samples = {}", cell.samples);
  return name;
}

/// The values of l1 are the variants of a job, and every other combination is a job of its own.
SweepResult add_cells(study::Study& study, const Grid& grid, const Settings& given) {
  check_grid(grid);
  SweepResult sweep{.grid = grid, .settings = study.adapt(given)};
  sweep.settings.measure = sweep.settings.measure.value_or(true);
  const std::vector<Settings> all_settings = settings_of(grid, sweep.settings);
  for (const Instance& instance : instances_of(grid)) {
    std::vector variants{problem::Model(study::make_instance(grid.family, instance))};
    for (std::size_t k = 1; k < grid.l1.size(); ++k) variants.push_back(variants[0].with_l1(grid.l1[k]));
    for (const Settings& settings : all_settings) {
      const solver::Plan& plan = study.add(variants, settings).plan;
      const solver::Iteration& last = plan.iterations.back();
      SweepCell cell{.n = instance.n,
                     .rho = plan.rho(),
                     .method = settings.method,
                     .outer = last.outer,
                     .samples = last.samples,
                     .density = instance.density,
                     .correlation = instance.correlation,
                     .noise_variance = instance.noise_variance,
                     .samples_per_n = settings.samples_per_n.value_or(static_cast<double>(last.samples) /
                                                                      static_cast<double>(instance.n)),
                     .warnings = plan.warnings,
                     .samples_needed = plan.samples_needed};
      study.name_last_job(cell.name = name_of_cell(grid, cell));
      for (const double l1 : grid.l1)
        sweep.cells.emplace_back(cell).l1 = grid.family == Problem::Family::lasso ? l1 : NAN;
    }
  }
  const solver::Machine& machine = study.choose_machine(sweep.settings);
  sweep.settings.backend = machine.provider->name;
  sweep.hardware = machine.hardware.description;
  return sweep;
}

/// It may add a fifth to each job's work. Jobs that differ only in method or rho share its answer.
void add_exact_lasso(study::Study& study, SweepResult& sweep, const Observer& observer) {
  constexpr double kOperationsACost = 0.5;
  constexpr double kLeastOperations = 1e8;
  const std::size_t variants = sweep.grid.l1.size();
  std::vector<double> errors;
  for (std::size_t j = 0; j < sweep.cells.size() / variants; ++j) {
    const solver::Job& job = study.job(j);
    const std::span cells = std::span(sweep.cells).subspan(j * variants, variants);
    if (j == 0 || &job.model().f() != &study.job(j - 1).model().f() ||
        cells[0].samples != sweep.cells[j * variants - 1].samples) {
      if (observer && !observer({1, sweep.cells.back().result->trajectory.back()})) {
        sweep.status = Status::interrupted;
        return;
      }
      errors = measure::exact_lasso_errors(job.variants, study.solutions(), cells[0].samples,
                                           job.plan.settings.seed,
                                           std::max(kLeastOperations, kOperationsACost * job.demand().cost));
    }
    for (std::size_t v = 0; v < variants; ++v) cells[v].exact_lasso_error = errors[v];
  }
}

}  // namespace

SweepResult plan_sweep(const Grid& grid, const Settings& settings, const Execution& execution) {
  SweepResult planned;
  study::Study::conduct(execution, [&](study::Study& study) {
    planned = add_cells(study, grid, settings);
    planned.forecast = study.forecast(true);
  });
  return planned;
}

SweepResult sweep(const Grid& grid, const Settings& settings, const Execution& execution,
                  const Observer& observer) {
  SweepResult done;
  study::Study::conduct(execution, [&](study::Study& study) {
    done = add_cells(study, grid, settings);
    std::vector<std::vector<Result>> results = study.run(io::settings_json(done), observer, &done.forecast);
    if (!study.leads()) return;
    for (std::size_t c = 0; c < done.cells.size(); ++c) {
      SweepCell& cell = done.cells[c];
      if (std::vector<Result>& of_job = results[c / grid.l1.size()]; !of_job.empty()) {
        cell.result = std::move(of_job[c % grid.l1.size()]);
        cell.warnings = cell.result->warnings;
      }
      done.status = std::max(done.status, cell.result ? cell.result->status : Status::interrupted);
    }
    if (grid.exact_lasso && grid.family == Problem::Family::lasso && done.status != Status::interrupted)
      add_exact_lasso(study, done, observer);
  });
  return done;
}

}  // namespace siadmm
