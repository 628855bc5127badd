#include "study/adaptive_run.hpp"

#include "solver/adaptive/certificates.hpp"

namespace siadmm::study {

using solver::adaptive::Answer;

AdaptiveRun::AdaptiveRun(const Job& job, solver::Range range,
                         std::function<void(const Observation&)> on_observation)
    : job_(job),
      on_observation_(std::move(on_observation)),
      solver_(job.model(), job.plan.settings.tol, job.plan.rho(), job.plan.settings.scale == true) {
  solver_.driver.watchers.push_back(this);
  record_.range = range;
  record_.variants.resize(1);
  solver_.driver.show();
  record_.setup_seconds = clock_.lap();
}

kernels::Moments AdaptiveRun::for_every_replication(double value) const {
  kernels::Moments all;
  for (std::uint64_t k = 0; k < record_.range.count; ++k)
    all = all + kernels::moments_of(value, solver::kLargestSquarable);
  return all;
}

void AdaptiveRun::collect(const solver::Position& position) {
  const solver::adaptive::Iterate& at = solver_.method.point();
  const double residual =
      job_.model().stated().shortfall(solver_.form.x_of(at.z), solver_.form.y_of(at.z, at.w)).squaredNorm();
  Observation& now = record_.variants[0].trajectory.emplace_back();
  now.iterations = position.iterations;
  now.residual = for_every_replication(residual);
  on_observation_(now);
}

bool AdaptiveRun::proceed(const solver::Monitor& monitor) {
  record_.finished = solver_.proceed(monitor);
  record_.within_tolerance = record_.finished && solver_.accuracy.is_within_tolerance();
  return record_.finished;
}

void AdaptiveRun::save(std::ostream& out) {
  record_.solve_seconds += clock_.lap();
  const std::vector<kernels::Array> state = solver_.method.state();
  write_record(out, record_, iterations_done(), state.size(),
               [&](std::size_t k) { return std::vector(state[k].data, state[k].data + state[k].size()); });
}

void AdaptiveRun::resume(std::istream& in) {
  Record history = read_record(in);
  solver_.driver.position = read_state(in, job_, *solver_.host, solver_.method.state());
  history.setup_seconds += record_.setup_seconds + clock_.lap();
  record_ = std::move(history);
  on_observation_(record_.variants.at(0).trajectory.back());
}

void AdaptiveRun::measure_against(const Answer& solution, const Answer& estimate) {
  const problem::Model& model = job_.model();
  VariantRecord& variant = record_.variants[0];
  const auto note = [&](Observation& observation, const problem::Vector& x, const problem::Vector& y) {
    const double error =
        (x - solution.x).squaredNorm() + (model.has_one_estimate() ? 0 : (y - solution.y).squaredNorm());
    observation.error = for_every_replication(error);
    if (!std::isnan(solution.objective))
      observation.objective_gap = for_every_replication(model.objective(x, y) - solution.objective);
    return error;
  };
  note(variant.trajectory.front(), problem::Vector::Zero(model.x_size()),
       problem::Vector::Zero(model.y_size()));
  variant.errors.assign(record_.range.count, note(variant.trajectory.back(), estimate.x, estimate.y));
  variant.tally = {solution.x.squaredNorm(), solution.y.squaredNorm(), solution.objective,
                   (solution.y.array() != 0).count()};
  const std::vector<double> y = problem::to_std(estimate.y);
  for (std::uint64_t k = 0; k < record_.range.count; ++k) tally_support(solution.y, y, variant.tally);
  if (!job_.keeps_estimates) return;
  record_.findings.x_solution = problem::to_std(solution.x);
  record_.findings.y_solution = problem::to_std(solution.y);
}

void AdaptiveRun::conclude(std::ostream& out) {
  const std::size_t iterations = iterations_done();
  const Answer estimate = solver_.answer();
  const solver::adaptive::Residuals residuals = solver_.method.residuals();
  Findings& findings = record_.findings;
  findings.objective_and_residuals = {estimate.objective, residuals.primal, residuals.dual, residuals.gap};
  VariantRecord& variant = record_.variants[0];
  variant.errors.assign(record_.range.count, NAN);
  if (job_.keeps_estimates) {
    findings.multiplier = problem::to_std(estimate.lambda);
    for (std::uint64_t k = 0; k < record_.range.count; ++k) {
      variant.x.insert(variant.x.end(), estimate.x.data(), estimate.x.data() + estimate.x.size());
      variant.y.insert(variant.y.end(), estimate.y.data(), estimate.y.data() + estimate.y.size());
    }
  } else {
    variant.y = leading_coordinates(problem::to_std(estimate.y), estimate.y.size());
  }
  if (record_.within_tolerance) {
    const bool measures = job_.plan.settings.measure == true;
    const bool is_exact =
        (measures || !solver::adaptive::is_plainly_unique(solver_.form)) && solver_.proceed_to_rounding();
    if (measures && is_exact) measure_against(solver_.answer(), estimate);
    if (const std::optional<bool> unique = solver_.method.find_uniqueness())
      findings.unique = {*unique ? 1.0 : 0.0};
  }
  record_.solve_seconds += clock_.lap();
  write_concluded(out, record_, iterations);
}

}  // namespace siadmm::study
