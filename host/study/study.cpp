#include "study/study.hpp"

#include "solver/check_settings.hpp"
#include "study/range_run.hpp"
#include "study/results.hpp"

namespace siadmm::study {
namespace {

/// From a brief trial on the back end of these settings.
double seconds_a_unit_of_cost(const Settings& wanted) {
  constexpr double kTrialSeconds = 0.2;
  const Problem problem = lasso({.n = 100});
  Settings trial{.outer = 1,
                 .reps = std::min<std::uint64_t>(wanted.reps, 4096),
                 .inner = 100,
                 .backend = wanted.backend,
                 .precision = wanted.precision,
                 .threads = wanted.threads,
                 .device = wanted.device};
  double seconds = 0;
  while ((seconds = solve(problem, trial).solve_seconds) < kTrialSeconds) *trial.inner *= 4;
  return seconds / Job({problem::Model(problem)}, trial, false).cost(trial.reps);
}

}  // namespace

void Study::conduct(const Execution& execution, const std::function<void(Study&)>& body) {
  runner::Ranks alone;
  runner::Ranks& ranks = execution.cluster != nullptr ? execution.cluster->ranks() : alone;
  std::string failure = "failed";
  const auto end_call = [&](runner::Ranks* all) { all->end_call(failure); };
  const std::unique_ptr<runner::Ranks, decltype(end_call)> on_every_path(&ranks, end_call);
  try {
    Study study(execution, ranks);
    body(study);
    failure.clear();
  } catch (const std::exception& error) {
    failure = error.what();
    solver::rethrow_as_public();
  }
}

Study::Study(const Execution& execution, runner::Ranks& ranks)
    : execution_(execution),
      ranks_(ranks),
      format_(execution.resume ? ranks.share(runner::Checkpoints::format_of(execution.checkpoints))
                               : runner::kCheckpointFormat) {
  const double seconds = execution.checkpoint_seconds;
  solver::require(seconds >= 0 && seconds <= 1e9, "checkpoint-seconds", seconds, "between 0 and 1e9");
  if (execution.resume && execution.checkpoints.empty())
    throw InvalidInput("--resume: needs the --out of the run to go on from");
}

Settings Study::adapt(Settings settings) const {
  solver::check_settings(settings);
  ranks_.place(settings);
  if (format_ == 1) settings.measure = settings.measure.value_or(true);
  return settings;
}

const Job& Study::add(std::vector<problem::Model> variants, Settings settings, bool keeps_estimates) {
  const problem::Model& model = variants.front();
  const bool passed_over = !settings.measure && !settings.bound && measure::is_dear_to_solve(model);
  settings.measure =
      settings.measure.value_or(!passed_over) && (model.is_quadratic() || model.stated_solution().size() > 0);
  if (settings.bound && !*settings.measure && model.is_quadratic())
    throw InvalidInput("--bound: needs --measure");
  Job& job = jobs_.emplace_back(std::move(variants), settings, keeps_estimates);
  if (passed_over)
    job.plan.warnings.emplace_back(
        "errors are not measured, as the exact solution is dear at this size; --measure finds it");
  return job;
}

Forecast Study::forecast(bool with_seconds) const {
  Forecast forecast;
  for (const Job& job : jobs_) {
    const solver::Range all = job.replications();
    std::ranges::copy(job.plan.warnings, std::back_inserter(forecast.warnings));
    forecast.samples_drawn +=
        static_cast<double>(job.plan.iterations.back().samples) * static_cast<double>(all.count);
    forecast.memory_bytes = std::max(
        forecast.memory_bytes, job.bytes_a_replication() * static_cast<double>(job.split(all, 1)[0].count));
    forecast.seconds += job.cost(all.count) / ranks_.size();
  }
  forecast.seconds *= with_seconds ? seconds_a_unit_of_cost(jobs_[0].plan.settings) : NAN;
  return forecast;
}

std::vector<std::vector<Result>> Study::run(const io::Json& identity, const Observer& observer) {
  if (execution_.on_start && leads()) execution_.on_start(forecast(false));
  std::optional<runner::Checkpoints> checkpoints;
  if (leads() && !execution_.checkpoints.empty())
    checkpoints.emplace(execution_.checkpoints, execution_.resume, identity);

  std::mutex mutex;  // rank 0 works on one thread and serves on another
  Point latest;
  const auto start = [&](const runner::Task& task) {
    const Job& job = jobs_.at(task.job);
    return std::make_unique<RangeRun>(job, task.range, solutions_, [&](const Observation& newest) {
      const std::scoped_lock lock(mutex);
      latest = to_point(job, newest);
    });
  };
  const auto monitor = [&](double fraction) {
    const std::scoped_lock lock(mutex);
    return !observer || observer({fraction, latest});
  };
  const runner::Runner runner{ranks_, checkpoints ? &*checkpoints : nullptr, execution_.checkpoint_seconds,
                              start, monitor};
  std::vector<std::vector<std::string>> ranges = runner.run(jobs_);

  std::vector<std::vector<Result>> results(jobs_.size());
  for (std::size_t j = 0; j < ranges.size(); ++j) {
    results[j] = merge_ranges(jobs_[j], std::move(ranges[j]));
    if (results[j].empty() || !jobs_[j].keeps_estimates || !*jobs_[j].plan.settings.measure) continue;
    results[j][0].x_solution = problem::to_std(solutions_.of(jobs_[j].model()).x);
    results[j][0].y_solution = problem::to_std(solutions_.of(jobs_[j].model()).y);
  }
  return results;
}

}  // namespace siadmm::study
