#include "study/study.hpp"

#include <fmt/format.h>

#include "compat/releases.hpp"
#include "io/fingerprint.hpp"
#include "measure/sampled/pilot.hpp"
#include "options/settings.hpp"
#include "plan/resolve.hpp"
#include "problem/factor_cost.hpp"
#include "require.hpp"
#include "solver/feasibility.hpp"
#include "solver/memory.hpp"
#include "study/formula_findings.hpp"
#include "study/recorded_run.hpp"
#include "study/results.hpp"

namespace siadmm::study {
namespace {

constexpr double kSecondsWorthATrial = 15;

/// That search can take as long as an exact solve, and shows no progress. So it is left to the solve that
/// measuring a table takes anyway, and a run that is not measured does without a long one.
bool looks_for_an_answer(const Job& job) {
  if (job.method().traits().finds_solution) return false;
  if (job.plan.measures.by_rows && job.model().suits_descent()) return false;
  return (job.plan.measures.errors && !job.plan.measures.by_rows) || job.model().is_built_in() ||
         job.model().seconds_to_solve() <= problem::kBriefExactSolve;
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

std::vector<std::string> warn_of_unused(std::span<const Job> jobs, const Settings& request) {
  std::vector<std::string> warnings;
  for (const plan::UnusedSetting& unused : jobs[0].plan.unused) {
    const auto ignores_it = [&](const Job& job) {
      return std::ranges::count(job.plan.unused, unused.name, &plan::UnusedSetting::name) > 0;
    };
    if (std::ranges::all_of(jobs, ignores_it))
      warnings.push_back(options::no_effect_warning(unused.name, unused.reason));
  }
  if (request.split != Settings().split)
    warnings.push_back(options::no_effect_warning("split", "it is for " + spell("agents")));
  if (request.spread != Settings().spread)
    warnings.push_back(options::no_effect_warning("spread", "the problem has no agents"));
  const auto is_on_gpu = [](const Job& job) { return job.machine.is_gpu(); };
  if (solver::names_a_device(request) && std::ranges::none_of(jobs, is_on_gpu))
    warnings.push_back(options::no_effect_warning("device", "the work runs on the CPU"));
  return warnings;
}

void list_ignored(std::span<const Job> jobs, Settings& settings) {
  std::vector<std::string> names = plan::idle_settings(jobs[0].plan);
  for (const Job& job : jobs.subspan(1)) {
    const std::vector<std::string> own = plan::idle_settings(job.plan);
    std::erase_if(names, [&](const std::string& name) { return std::ranges::count(own, name) == 0; });
  }
  std::erase_if(names, [&](const std::string& name) {
    return !options::is_set(options::find(options::solver_settings(), name)->field.get(settings));
  });
  // A method on a tape takes float64 unless it is asked for another precision.
  const auto is_on_tape = [](const Job& job) { return job.method().traits().runs_on_tape; };
  if (!options::is_given(settings, "precision") && std::ranges::any_of(jobs, is_on_tape))
    names.emplace_back("precision");
  if (!options::is_given(settings, "tol") && std::ranges::count(names, "tol") == 0) names.emplace_back("tol");
  settings.ignored = fmt::format("{}", fmt::join(names, ","));
}

Study::Study(const Execution& execution, runner::Ranks& ranks) : execution_(execution), ranks_(ranks) {
  const double seconds = execution.checkpoint_seconds;
  require(seconds >= 0 && seconds <= 1e9, "checkpoint_seconds", seconds, "between 0 and 1e9");
  if (execution.resume && execution.checkpoints.empty())
    refuse_switch("resume", fmt::format("needs the {} of the run to go on from", spell("out")));
}

Settings Study::prepare(Settings settings) {
  options::check(settings);
  request_ = settings;
  ranks_.place(settings);
  if (execution_.resume && settings.defaults.empty()) {
    // Only rank 0 has the folder. Defaults that it does not know are refused when the checkpoint is opened.
    const std::string stored = runner::Checkpoints::defaults_of(execution_.checkpoints);
    settings.defaults =
        compat::name_of_number(std::stoull(ranks_.share(std::to_string(compat::number_of(stored)))));
  }
  settings.defaults = compat::full_name(settings.defaults);
  device_ = settings.device;
  grant_ = ranks_.grant();
  grant_.pins_device = solver::pins_device(request_);
  return settings;
}

const Job& Study::add(std::vector<problem::Model> variants, const Settings& settings, bool keeps_estimates,
                      const std::vector<plan::Parameters>& parameters) {
  prefixes_.emplace_back();
  grant_.pins_device |= std::ranges::count(settings.named, "device") > 0;  // by a sweep's list
  for (problem::Model& variant : variants) variant = measure::with_pilot(variant, settings);
  Job& job = jobs_.emplace_back(std::move(variants), settings, keeps_estimates, grant_, parameters);
  if (job.plan.machine.backend == "auto" && job.plan.machine.device == device_)
    automatic_.push_back(jobs_.size() - 1);
  if (!looks_for_an_answer(job)) return job;
  // Every stage has the same problems.
  const auto [doubt, is_new] =
      doubts_.try_emplace({&job.model().in_own_units().statement, job.model().in_own_units().penalty});
  if (is_new || stage_ == 0) doubt->second = solver::require_an_answer(job.model());
  job.doubt = doubt->second;
  return job;
}

void Study::drop_last_job() {
  jobs_.pop_back();
  prefixes_.pop_back();
  std::erase(automatic_, jobs_.size());
}

std::vector<solver::Demand> Study::demands() const {
  std::vector<solver::Demand> all(jobs_.size());
  std::ranges::transform(jobs_, all.begin(), &Job::demand);
  return all;
}

std::optional<double> Study::seconds_in_minibatches(Basis basis) const {
  std::vector<Job> others;
  bool differs = false;
  for (const Job& job : jobs_) {
    const std::optional<plan::Plan> other = in_minibatches(job.plan, job.plan.budget.samples);
    differs = differs || other;
    others.emplace_back(other.value_or(job.plan), job.machine);
  }
  return differs ? std::optional(forecast_seconds(others, ranks_.size(), basis)) : std::nullopt;
}

measure::Search search_for(const Job& job) {
  if (job.plan.measures.by_rows) return measure::Search::by_rows;
  return job.plan.measures.by_active_set ? measure::Search::by_active_set : measure::Search::by_admm;
}

measure::Solutions& Study::solutions_for(const Job& job) {
  const std::uint64_t samples = job.plan.measures.solution_samples;
  return solutions_.try_emplace({search_for(job), samples}, search_for(job), samples).first->second;
}

const solver::Machine& Study::choose_machine() {
  if (automatic_.size() > 1) {
    plan::MachineRequest open = jobs_[automatic_[0]].plan.machine;
    for (const std::size_t j : automatic_) {
      if (open.host_step == nullptr) open.host_step = jobs_[j].plan.machine.host_step;
    }
    solver::Machine machine = solver::choose_machine(open, demands(), grant_);
    for (const std::size_t j : automatic_) {
      machine.placement = jobs_[j].machine.placement;
      jobs_[j].move_to(machine);
    }
  }
  return jobs_[0].machine;
}

void Study::agree(const io::Json& identity, const Problem* problem, bool is_dry_run) {
  if (ranks_.size() == 1) return;
  warnings_ = ranks_.agree_on({identity, problem != nullptr ? io::fingerprint(*problem, request_) : 0,
                               is_dry_run, jobs_[0].keeps_estimates, execution_.checkpoints.string()});
}

void Study::work_in_step(const io::Json& identity, const Problem* problem, bool is_dry_run,
                         const std::function<void(runner::Ring&)>& body) {
  io::Json work = identity;
  work["agents_go_to"] = name_of(request_.spread);
  if (problem != nullptr) work["stated_agents"] = problem->agents.size();
  std::uint64_t data = problem != nullptr && ranks_.size() > 1 ? io::fingerprint(*problem, request_) : 0;
  for (std::size_t k = 0; problem != nullptr && request_.spread == Division::replications &&
                          ranks_.size() > 1 && k < problem->agents.size();
       ++k)
    data = io::fingerprint(data, {io::fingerprint(problem->agents[k])});
  if (ranks_.size() > 1) ranks_.agree_on({work, data, is_dry_run});
  runner::Ring world(ranks_.network());
  world.together([&] { body(world); });
}

std::unique_ptr<runner::Checkpoints> Study::open_in_step(runner::Ring& world, const io::Json& identity,
                                                         const Forecast& forecast) {
  std::unique_ptr<runner::Checkpoints> checkpoints;
  if (leads() && execution_.on_start) execution_.on_start(forecast);
  if (leads() && !execution_.checkpoints.empty())
    checkpoints = std::make_unique<runner::Checkpoints>(execution_.checkpoints, execution_.resume,
                                                        runner::Identity{identity, request_});
  world.gather(io::Json::array());  // waits for rank 0
  return checkpoints;
}

std::vector<std::string> Study::warnings() const {
  std::vector<std::string> all = warnings_;
  for (const Job& job : jobs_) {
    for (const std::string& warning : job.machine.warnings) {
      if (std::ranges::count(all, warning) == 0) all.push_back(warning);
    }
  }
  std::ranges::copy(warn_of_unused(jobs_, request_), std::back_inserter(all));
  if (execution_.checkpoints.empty() && execution_.checkpoint_seconds != Execution().checkpoint_seconds)
    all.push_back(
        options::no_effect_warning("checkpoint_seconds", "nothing is saved without " + spell("out")));
  return all;
}

Forecast Study::forecast(bool is_dry_run) const {
  const double to_plan = is_dry_run ? clock_.seconds() : 0;
  const double modelled = forecast_seconds(jobs_, ranks_.size(), Basis::model);
  const Basis basis = !leads()                         ? Basis::model
                      : is_dry_run                     ? Basis::trial_in_full
                      : modelled > kSecondsWorthATrial ? Basis::trial
                                                       : Basis::model;
  Forecast forecast{
      .warnings = warnings(),
      .seconds = to_plan + (basis == Basis::model ? modelled : forecast_seconds(jobs_, ranks_.size(), basis)),
      .notes = notes_};
  for (std::size_t j = 0; j < jobs_.size(); ++j) {
    const Job& job = jobs_[j];

    for (const std::string& warning : job.warnings) forecast.warnings.push_back(prefixes_[j] + warning);
    for (const std::string& note : job.plan.notes) {
      const bool is_of_the_problem = std::ranges::count(job.model().stated().notes, note) > 0;
      if (!is_of_the_problem || j == 0)
        forecast.notes.push_back(is_of_the_problem ? note : prefixes_[j] + note);
    }
    forecast.samples_drawn += static_cast<double>(job.plan.budget.samples) * replications_with_trials(job);
  }
  if (const auto sharing = solver::card_sharing(jobs_); sharing && ranks_.size() == 1) {
    forecast.notes.push_back(
        fmt::format("{} small runs share the GPU, so their seconds overlap; with {} they take turns",
                    sharing->jobs, spell("threads", "1")));
  }
  forecast.memory_bytes = solver::peak_bytes(jobs_, ranks_.size(), !execution_.checkpoints.empty());
  if (forecast.seconds > kSecondsWorthATrial && leads()) {
    if (const std::optional<double> seconds = seconds_in_minibatches(basis))
      forecast.seconds_in_minibatches = to_plan + *seconds;
  }
  return forecast;
}

std::vector<std::vector<Result>> Study::run(const io::Json& identity, const Observer& observer,
                                            Forecast* kept) {
  tell_forecast(kept);
  return run_stage(identity, observer, "");
}

void Study::tell_forecast(Forecast* kept) const {
  const Forecast expected = execution_.on_start || kept != nullptr ? forecast() : Forecast();
  if (kept != nullptr) *kept = expected;
  if (execution_.on_start && leads()) execution_.on_start(expected);
}

void Study::announce(const io::Json& identity, Forecast* kept) {
  tell_forecast(kept);
  if (leads() && !execution_.checkpoints.empty())
    const runner::Checkpoints checked(execution_.checkpoints, execution_.resume, {identity, request_});
}

io::Json Study::start_again(const io::Json& next) {
  for (const Job& job : jobs_) std::ranges::copy(job.plan.variants, std::back_inserter(of_earlier_stages_));
  jobs_.clear();
  prefixes_.clear();
  automatic_.clear();
  if (stage_++ > 0) ranks_.end_call("");
  const std::string mark = fmt::format("stage {}:", stage_);
  const std::string told = ranks_.share(mark + next.dump());
  if (!told.starts_with(mark)) throw MachineError("rank 0 has given up this work");
  return io::Json::parse(told.substr(mark.size()));
}

std::vector<std::vector<Result>> Study::run_stage(const io::Json& identity, const Observer& observer,
                                                  const std::optional<std::string>& folder) {
  std::optional<runner::Checkpoints> checkpoints;
  if (leads() && folder && !execution_.checkpoints.empty())
    checkpoints.emplace(folder->empty() ? execution_.checkpoints : execution_.checkpoints / *folder,
                        execution_.resume || stage_ > 0, runner::Identity{identity, request_});

  std::mutex mutex;  // rank 0 works on one thread and serves on another
  Point latest;
  const auto start = [&](const runner::Task& task) {
    const Job& job = jobs_.at(task.job);
    return start_range(job, task.range, solutions_for(job), [&](const Observation& newest) {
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
    const bool is_estimated = job.plan.measures.solution_samples > 0;
    if (results[j].empty() || !(job.keeps_estimates || is_estimated) || !job.measures() ||
        job.method().traits().finds_solution)
      continue;
    // After an interruption it is reported only if it has been found.
    const bool is_over = results[j][0].status == Status::interrupted &&
                         std::isnan(results[j][0].optimal_objective) && job.model().can().has_values;
    if (is_over ||
        !solutions_for(job).find_all(job.plan.variants, is_estimated ? job.machine.placement.threads : 1,
                                     [&](double /*fraction*/) { return monitor(1); }))
      continue;
    if (is_estimated) {
      add_estimated_solution(job, solutions_for(job).of(job.model().unscaled()), results[j][0]);
      continue;
    }
    for (std::size_t v = 0; v < results[j].size(); ++v) {
      const measure::Solution& solution = solutions_for(job).of(job.plan.variants[v]);
      results[j][v].x_solution = problem::to_std(job.model().x_in_own_units(solution.x));
      if (job.model().stated().has_y)
        results[j][v].y_solution = problem::to_std(job.plan.variants[v].y_in_own_units(solution.y));
    }
  }
  return results;
}

}  // namespace siadmm::study
