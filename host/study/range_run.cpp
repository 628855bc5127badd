#include "study/range_run.hpp"

#include "measure/arrival_check.hpp"
#include "study/adaptive_run.hpp"

namespace siadmm::study {

std::unique_ptr<runner::Work> start_range(const Job& job, solver::Range range, measure::Solutions& solutions,
                                          std::function<void(const Observation&)> on_observation) {
  if (job.plan.adapts()) return std::make_unique<AdaptiveRun>(job, range, std::move(on_observation));
  return std::make_unique<RangeRun>(job, range, solutions, std::move(on_observation));
}

RangeRun::RangeRun(const Job& job, solver::Range range, measure::Solutions& solutions,
                   std::function<void(const Observation&)> on_observation)
    : solutions_(solutions), on_observation_(std::move(on_observation)), solver_(job, range) {
  if (job.plan.settings.measure == true) {
    solutions.find_all(job.variants, job.plan.settings.threads);
    solver_.driver.watchers.push_back(&meter_.emplace(solver_, solutions));
  }
  solver_.driver.watchers.push_back(this);
  record_.range = range;
  record_.variants.resize(job.variants.size());
  solver_.driver.show();
  record_.setup_seconds = clock_.lap();
}

void RangeRun::collect(const solver::Position& position) {
  const solver::DivergenceRule& seen = solver_.divergence;
  for (std::size_t v = 0; v < record_.variants.size(); ++v) {
    std::vector<Observation>& trajectory = record_.variants[v].trajectory;
    if (!trajectory.empty() && trajectory.back().iterations >= position.iterations) continue;
    Observation& now = trajectory.emplace_back();
    now = {position.iterations,     {}, {}, {}, seen.residual[v], seen.diverged[v].beyond,
           seen.abandoned[v].beyond};
    if (meter_)
      std::tie(now.error, now.g_norm_error, now.objective_gap) =
          std::tie(meter_->error[v], meter_->g_norm_error[v], meter_->objective_gap[v]);
  }
  on_observation_(record_.variants[0].trajectory.back());
}

bool RangeRun::proceed(const solver::Monitor& monitor) {
  record_.finished = solver_.proceed(monitor);
  record_.within_tolerance = solver_.residuals && solver_.residuals->is_met(solver_.driver.position);
  return record_.finished;
}

void RangeRun::save(std::ostream& out) {
  record_.solve_seconds += clock_.lap();
  const std::vector<kernels::Array> state = solver_.state();
  write_record(out, record_, iterations_done(), state.size(),
               [&](std::size_t k) { return solver_.workspace.read(state[k]); });
}

void RangeRun::resume(std::istream& in) {
  Record history = read_record(in);
  solver_.driver.position = read_state(in, solver_.job, solver_.workspace.backend(), solver_.state());
  solver_.driver.show();  // for the rules; the history replaces what is recorded here
  history.setup_seconds += record_.setup_seconds + clock_.lap();
  record_ = std::move(history);
  on_observation_(record_.variants.at(0).trajectory.back());
}

// A built-in problem's constants say when it has arrived. A user's problem is checked against its solution.
const measure::Solution* RangeRun::solution_to_check_by() {
  const Job& job = solver_.job;
  const bool is_own = job.model().family() == Problem::Family::general && job.variants.size() == 1;
  if (!is_own || !job.model().is_quadratic() || !record_.finished ||
      (!meter_ && job.plan.settings.method == Method::exact))
    return nullptr;
  try {
    return &solutions_.of(job.model());
  } catch (const InvalidInput&) {  // the run is worth more than its check
    record_.findings.excesses.assign(record_.range.count, NAN);
    return nullptr;
  }
}

void RangeRun::conclude(std::ostream& out) {
  solver_.driver.show();
  const Job& job = solver_.job;
  const solver::Snapshot last = solver_.algorithm->snapshot();
  const std::vector<bool> abandoned = solver_.divergence.find_abandoned();
  const std::vector<double> errors = meter_ ? meter_->errors() : std::vector<double>(abandoned.size(), NAN);
  record_.solve_seconds += clock_.lap();
  std::optional<measure::ArrivalCheck> arrival;
  if (const measure::Solution* solution = solution_to_check_by()) {
    if (solution->unique) record_.findings.unique = {*solution->unique ? 1.0 : 0.0};
    if (!job.plan.stops_at_tolerance) arrival.emplace(job.model(), job.plan, *solution);
  }
  record_.setup_seconds += clock_.lap();
  for (std::size_t member = 0; member < errors.size(); ++member) {
    const std::size_t v = member / record_.range.count;
    VariantRecord& variant = record_.variants[v];
    const auto read = [&](kernels::Array all) {
      problem::Vector own = problem::Vector::Constant(all.rows, NAN);
      if (!abandoned[member])
        solver_.workspace.backend().read({all.data + member * all.rows, all.rows, 1}, own.data());
      return own;
    };
    const problem::Vector scaled_x =
        job.keeps_estimates || arrival ? read(last.x_estimate) : problem::Vector();
    const problem::Vector scaled_y = read(last.y_estimate);
    if (arrival) record_.findings.excesses.push_back(arrival->excess(scaled_x, scaled_y));
    const std::vector<double> y = problem::to_std(job.model().y_in_own_units(scaled_y));
    variant.errors.push_back(abandoned[member] ? HUGE_VAL : errors[member]);
    if (job.keeps_estimates) {
      std::ranges::copy(problem::to_std(job.model().x_in_own_units(scaled_x)), std::back_inserter(variant.x));
      std::ranges::copy(y, std::back_inserter(variant.y));
    } else if (variant.errors.size() == 1) {
      variant.y = leading_coordinates(y, y.size());
    }
    if (!meter_) continue;
    const measure::Solution& s = solutions_.of(job.variants[v]);
    if (variant.errors.size() == 1)
      variant.tally = {s.x.squaredNorm(), s.y.squaredNorm(), s.objective, (s.y.array() != 0).count()};
    tally_support(s.y, y, variant.tally);
  }
  record_.solve_seconds += clock_.lap();
  write_concluded(out, record_, iterations_done());
}

}  // namespace siadmm::study
