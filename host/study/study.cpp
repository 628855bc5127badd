#include "study/study.hpp"

#include "solver/check_settings.hpp"
#include "solver/presets.hpp"
#include "solver/route.hpp"
#include "study/range_run.hpp"
#include "study/results.hpp"

namespace siadmm::study {
namespace {

/// From a brief trial on the same back end, of a plain lasso with about the job's shape.
double seconds_by_trial(const Job& job, double cost) {
  constexpr double kTrialSeconds = 0.1;
  constexpr std::uint64_t kMostCoordinates = 400'000;
  const Settings& wanted = job.plan.settings;
  const std::uint64_t n = std::clamp<std::uint64_t>(job.model().x_size(), 2, 20'000);
  const Problem problem = lasso({.n = n});
  Settings trial{.outer = 1,
                 .reps = std::min(wanted.reps, kMostCoordinates / n),
                 .inner = 33,
                 .backend = wanted.backend,
                 .precision = wanted.precision,
                 .threads = wanted.threads,
                 .device = wanted.device,
                 .measure = false,
                 .blocks = wanted.blocks};
  double seconds = 0;
  while ((seconds = solve(problem, trial).solve_seconds) < kTrialSeconds) *trial.inner *= 4;
  return cost * seconds / Job({problem::Model(problem)}, trial, false).cost(trial.reps);
}

double rough_seconds(const Job& job, const solver::Demand& demand) {
  constexpr double kSlownessOfReference = 40;
  const Settings& s = job.plan.settings;
  if (s.backend == "reference")
    return kSlownessOfReference * solver::seconds_on_cores(demand, Precision::f32, 1);
  return solver::seconds_on_cores(demand, s.precision,
                                  static_cast<int>(std::min<std::uint64_t>(s.threads, s.reps)));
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
  require(seconds >= 0 && seconds <= 1e9, "checkpoint-seconds", seconds, "between 0 and 1e9");
  if (execution.resume && execution.checkpoints.empty())
    throw InvalidInput("--resume: needs the --out of the run to go on from");
}

Settings Study::adapt(Settings settings) const {
  solver::check_settings(settings);
  ranks_.place(settings);
  if (format_ == 1) {
    settings.measure = settings.measure.value_or(true);
    settings.blocks = settings.blocks.value_or(false);
    settings.scale = settings.scale.value_or(false);
    settings.adapt = settings.adapt.value_or(false);
  }
  return settings;
}

const Job& Study::add(std::vector<problem::Model> variants, Settings settings, bool keeps_estimates) {
  if (format_ == 1 && !settings.estimate)
    settings.estimate = solver::unpooled_estimate(variants.front(), settings);
  prefixes_.emplace_back();
  Job& job = jobs_.emplace_back(std::move(variants), settings, keeps_estimates);
  const problem::Model& model = job.model();
  const bool passed_over =
      !settings.measure && !settings.bound && !job.plan.adapts() && measure::is_dear_to_solve(model);
  const bool measures =
      settings.measure.value_or(!passed_over) && (model.is_quadratic() || model.stated_solution().size() > 0);
  job.plan.settings.measure = measures;
  if (settings.bound && !measures && model.is_quadratic()) throw InvalidInput("--bound: needs --measure");
  if (!job.plan.adapts()) solver::require_an_answer(model);
  if (passed_over)
    job.plan.warnings.emplace_back(
        "errors are not measured, as the exact solution is dear at this size; --measure finds it");
  return job;
}

const solver::Machine& Study::choose_machine(const Settings& settings) {
  if (settings.backend == "auto" && (jobs_.size() > 1 || format_ == 1)) {
    solver::Demand demand{.cost = format_ == 1 ? HUGE_VAL : 0};  // 1.0.0 took a GPU for any work
    for (const Job& job : jobs_) demand = demand + job.demand();
    const solver::Machine machine =
        solver::choose_machine(settings, !jobs_[0].model().is_quadratic(), demand, jobs_[0].plan.host_step);
    for (Job& job : jobs_) job.move_to(machine);
  }
  return jobs_[0].machine;
}

Forecast Study::forecast(bool tried) const {
  constexpr double kSecondsWorthATrial = 15;
  Forecast forecast{jobs_[0].machine.warnings};
  solver::Demand demand{.cost = 0};
  for (std::size_t j = 0; j < jobs_.size(); ++j) {
    const Job& job = jobs_[j];
    const solver::Range all = job.replications();
    for (const std::string& warning : job.plan.warnings) forecast.warnings.push_back(prefixes_[j] + warning);
    forecast.samples_drawn +=
        static_cast<double>(job.plan.iterations.back().samples) * static_cast<double>(all.count);
    forecast.memory_bytes = std::max(
        forecast.memory_bytes, job.bytes_a_replication() * static_cast<double>(job.split(all, 1)[0].count));
    demand = demand + job.demand();
  }
  const Job& dearest = *std::ranges::max_element(jobs_, {}, [](const Job& job) { return job.cost(1); });
  forecast.seconds = dearest.plan.stops_at_tolerance ? NAN : rough_seconds(dearest, demand) / ranks_.size();
  if (leads() && (tried ? forecast.seconds >= 0 : forecast.seconds > kSecondsWorthATrial))
    forecast.seconds = seconds_by_trial(dearest, demand.cost) / ranks_.size();
  return forecast;
}

std::vector<std::vector<Result>> Study::run(const io::Json& identity, const Observer& observer,
                                            Forecast* kept) {
  const Forecast expected = execution_.on_start || kept != nullptr ? forecast() : Forecast();
  if (kept != nullptr) *kept = expected;
  if (execution_.on_start && leads()) execution_.on_start(expected);
  std::optional<runner::Checkpoints> checkpoints;
  if (leads() && !execution_.checkpoints.empty())
    checkpoints.emplace(execution_.checkpoints, execution_.resume, identity);

  std::mutex mutex;  // rank 0 works on one thread and serves on another
  Point latest;
  const auto start = [&](const runner::Task& task) {
    const Job& job = jobs_.at(task.job);
    return start_range(job, task.range, solutions_, [&](const Observation& newest) {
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
    const Job& job = jobs_[j];
    if (results[j].empty() || !job.keeps_estimates || !*job.plan.settings.measure || job.plan.adapts())
      continue;
    results[j][0].x_solution = problem::to_std(job.model().x_in_own_units(solutions_.of(job.model()).x));
    results[j][0].y_solution = problem::to_std(job.model().y_in_own_units(solutions_.of(job.model()).y));
  }
  return results;
}

}  // namespace siadmm::study
