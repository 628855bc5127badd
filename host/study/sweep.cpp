#include "siadmm/sweep.hpp"

#include "compat/defaults.hpp"
#include "measure/exact_lasso.hpp"
#include "measure/wishart_lasso.hpp"
#include "options/axes.hpp"
#include "parallel.hpp"
#include "require.hpp"
#include "study/study.hpp"

namespace siadmm {
namespace {

using options::Axis;

/// The axis whose values are the variants of one job.
bool is_shared(const Axis& axis) { return &axis == options::find_axis("l1"); }

void check_grid(const Grid& grid) {
  if (grid.family == Problem::Family::general) throw InvalidInput("a sweep is of lasso or regression");
  constexpr double kMostCells = 1e6;
  double cells = 1;
  for (const Axis& axis : options::axes()) {
    if (axis.values.get(grid).empty() && !axis.values.get(Grid()).empty())
      throw InvalidInput(axis.name, spell(axis.name) + " needs a value");
    cells *= std::max(1.0, static_cast<double>(axis.values.get(grid).size()));
  }
  if (cells > kMostCells)
    throw InvalidInput(fmt::format(
        "these lists make {:.0f} cells, and a sweep may have {:.0f}; shorten them, or run several sweeps",
        cells, kMostCells));
  for (const double l1 : grid.l1) options::check(Instance{.l1 = l1});
  if (grid.family == Problem::Family::regression && grid.l1.size() > 1)
    throw InvalidInput("l1", spell("l1") + ": regression has no penalty");
}

/// Every combination of the values of those axes that are settings in this table.
template <class Owner>
std::vector<Owner> cross(const Grid& grid, std::span<const options::Setting<Owner>> table,
                         const Owner& shared) {
  std::vector<Owner> all{shared};
  for (const Axis& axis : options::axes()) {
    const options::Setting<Owner>* setting = options::find(table, axis.name);
    const std::vector<options::Value> values = axis.values.get(grid);
    if (setting == nullptr || values.empty() || is_shared(axis)) continue;
    std::vector<Owner> crossed;
    for (const Owner& owner : all) {
      for (const options::Value& value : values) setting->field.set(crossed.emplace_back(owner), value);
    }
    all = std::move(crossed);
  }
  return all;
}

std::string name_of_cell(const Grid& grid, const SweepCell& cell) {
  constexpr std::array<std::string_view, 5> kNamedApart{"method", "n", "rho", "samples", "samples_per_n"};
  std::string name = fmt::format("{} at n = {}, rho = {:.4g}", name_of(cell.method), cell.n, cell.rho);
  for (const Axis& axis : options::axes()) {
    if (axis.varies_in(grid) && !is_shared(axis) && std::ranges::count(kNamedApart, axis.name) == 0)
      name += fmt::format(", {} = {}", axis.label, options::to_text(axis.of_cell.get(cell)));
  }
  if (grid.samples.size() + grid.samples_per_n.size() > 1)
    name += fmt::format(", samples = {}", cell.samples);
  return name;
}

/// Each axis has the value that was asked for, or else the one that the plan chose.
SweepCell describe_cell(const Instance& instance, const Settings& settings, const plan::Plan& plan) {
  SweepCell cell{.warnings = plan.warnings, .samples_needed = plan.samples_needed};
  const plan::Iteration& last = plan.iterations.back();
  cell.outer = last.outer;
  cell.samples = last.samples;
  cell.samples_per_n = static_cast<double>(last.samples) / static_cast<double>(instance.n);
  for (const Axis& axis : options::axes()) {
    options::Value value;
    if (const auto* setting = options::find(options::solver_settings(), axis.name)) {
      value = setting->field.get(options::is_set(setting->field.get(settings)) ? settings : plan.record);
    } else {
      value = options::find(options::instance_settings(), axis.name)->field.get(instance);
    }
    if (options::is_set(value)) axis.of_cell.set(cell, value);
  }
  return cell;
}

/// The values of l1 are the variants of a job, and every other combination is a job of its own.
SweepResult add_cells(study::Study& study, const Grid& grid, const Settings& given) {
  check_grid(grid);
  SweepResult sweep{.grid = grid, .settings = study.prepare(given)};
  sweep.settings.measure = sweep.settings.measure.value_or(true);
  std::vector<Settings> all_settings = cross(grid, options::solver_settings(), sweep.settings);
  // Among several methods, mini-batches go to the one that can take them.
  if (std::ranges::count(all_settings, Method::si_admm, &Settings::method) > 0) {
    for (Settings& settings : all_settings) {
      if (settings.method != Method::si_admm) options::withdraw(settings, "minibatch");
    }
  }
  for (const Instance& instance :
       cross(grid, options::instance_settings(), Instance{.l1 = grid.l1[0], .seed = grid.instance_seed})) {
    std::vector variants{problem::Model(study::make_instance(grid.family, instance))};
    for (std::size_t k = 1; k < grid.l1.size(); ++k) variants.push_back(variants[0].with_l1(grid.l1[k]));
    for (const Settings& settings : all_settings) {
      SweepCell cell = describe_cell(instance, settings, study.add(variants, settings).plan);
      study.name_last_job(cell.name = name_of_cell(grid, cell));
      for (const double l1 : grid.l1)
        sweep.cells.emplace_back(cell).l1 = grid.family == Problem::Family::lasso ? l1 : NAN;
    }
  }
  const solver::Machine& machine = study.choose_machine();
  sweep.settings.backend = machine.provider->name;
  sweep.hardware = machine.hardware.description;
  return sweep;
}

/// One for each of the job's variants.
std::vector<double> exact_lasso_errors(study::Study& study, const solver::Job& job, std::uint64_t samples) {
  const std::vector<problem::Model>& variants = job.plan.variants;
  measure::Solutions& solutions = study.solutions_for(job);
  if (static_cast<double>(samples) <
          measure::kLeastSamplesPerCoordinate * static_cast<double>(job.model().x_size()) ||
      compat::defaults_named(job.plan.record.defaults).draws_whole_gram_matrices) {
    constexpr double kOperationsACost = 0.5;  // so that it adds at most a fifth to the job's work
    constexpr double kLeastOperations = 1e8;
    return measure::wishart_lasso_errors(variants, solutions, samples, job.plan.seed,
                                         std::max(kLeastOperations, kOperationsACost * job.demand().cost));
  }
  const int threads = job.machine.placement.threads;
  solutions.find_all(variants, threads);
  std::vector<double> errors(variants.size());
  in_parallel(0, std::ssize(variants), threads, [&](std::int64_t v) {
    errors[v] = measure::exact_lasso_error(variants[v], solutions.of(variants[v]).x, samples, job.plan.seed);
  });
  return errors;
}

/// Jobs that differ only in method or rho share its answer.
void add_exact_lasso(study::Study& study, SweepResult& sweep, const Observer& observer) {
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
      errors = exact_lasso_errors(study, job, cells[0].samples);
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
