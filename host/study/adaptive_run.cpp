#include "study/adaptive_run.hpp"

#include "solver/adaptive/certificates.hpp"

namespace siadmm::study {

using Answer = problem::check::Point;

namespace {

/// |u - u*|^2 in the G-norm of the paper's iteration.
double g_norm_distance(const plan::Plan& plan, const Answer& point, const Answer& solution) {
  const plan::Splitting& splitting = splitting_of(plan);
  const problem::Vector x = point.x - solution.x;
  const problem::Vector y = point.y - solution.y;
  return splitting.rho * (plan.model().constraint().x.matrix * x).squaredNorm() +
         x.dot(splitting.block(plan::Side::x).proximal * x) +
         y.dot(splitting.block(plan::Side::y).proximal * y) +
         (point.lambda - solution.lambda).squaredNorm() / (splitting.rho * splitting.gamma);
}

}  // namespace

AdaptiveRun::AdaptiveRun(const Job& job, const plan::Adaptive& method, plan::Range range,
                         ObservationListener listener)
    : RecordedRun(job, range, std::move(listener)),
      keeps_rounding_dust_(method.keeps_rounding_dust),
      solver_(job.model(), job.plan.tolerance.value(), method) {
  solver_.first().driver.watchers.push_back(this);
  solver_.first().driver.show();
  record_.setup_seconds = clock_.lap();
}

void AdaptiveRun::collect(const solver::Position& position) {
  const problem::StandardForm& form = solver_.current().form;
  const solver::adaptive::Iterate& at = solver_.current().method.point();
  const double residual =
      job_.model().stated().shortfall(form.x_of(at.z), form.y_of(at.z, at.w)).squaredNorm();
  std::vector<Observation>& trajectory = record_.variants[0].trajectory;
  // A resumed run takes its later attempts again.
  while (!trajectory.empty() && trajectory.back().iterations >= position.iterations) trajectory.pop_back();
  Observation& now = trajectory.emplace_back();
  now.iterations = position.iterations;
  now.seconds = seconds_at(position);
  now.residual = for_every_replication(residual);
  listener_(now);
}

bool AdaptiveRun::proceed(const solver::Monitor& monitor) {
  record_.finished = solver_.proceed(monitor);
  record_.within_tolerance = record_.finished && solver_.current().is_accepted();
  return record_.finished;
}

void AdaptiveRun::write_state(std::ostream& out) {
  const std::vector<kernels::Array> state = solver_.first().method.state();
  write_record(out, record_, solver_.first().driver.position.iterations, state.size(),
               [&](std::size_t k) { return std::vector(state[k].data, state[k].data + state[k].size()); });
}

void AdaptiveRun::read_state(std::istream& in) {
  solver::adaptive::Attempt& first = solver_.first();
  first.driver.position = read_arrays(in, job_, *first.host, first.method.state());
  first.method.restore_counters();
  first.aim_for(first.tolerance());
}

Answer AdaptiveRun::answer() {
  constexpr double kDust = 1e-12;
  Answer given = solver_.current().point();
  Answer checked = solver_.current().checked_point();
  return keeps_rounding_dust_ && is_only_dusted(given, checked, kDust) ? std::move(given)
                                                                       : std::move(checked);
}

void AdaptiveRun::measure_against(const Answer& solution, const Answer& estimate) {
  const problem::Model& model = job_.model();
  const double least = model.objective(solution.x, solution.y);
  VariantRecord& variant = record_.variants[0];
  const auto note = [&](Observation& observation, const Answer& point) {
    const problem::Vector& x = point.x;
    const problem::Vector& y = point.y;
    const double error =
        (x - solution.x).squaredNorm() + (model.has_one_estimate() ? 0 : (y - solution.y).squaredNorm());
    observation.error = for_every_replication(error);
    if (!std::isnan(least)) observation.objective_gap = for_every_replication(model.objective(x, y) - least);
    if (job_.plan.splitting)
      observation.g_norm_error = for_every_replication(g_norm_distance(job_.plan, point, solution));
    return error;
  };
  note(variant.trajectory.front(), {0 * solution.x, 0 * solution.y, 0 * solution.lambda});
  variant.errors.assign(record_.range.count, note(variant.trajectory.back(), estimate));
  variant.tally = {solution.x.squaredNorm(), solution.y.squaredNorm(), least,
                   (solution.y.array() != 0).count()};
  const std::vector<double> y = problem::to_std(estimate.y);
  for (std::uint64_t k = 0; k < record_.range.count; ++k) tally_support(solution.y, y, variant.tally);
  if (!job_.keeps_estimates) return;
  record_.findings.x_solution = problem::to_std(solution.x);
  record_.findings.y_solution = problem::to_std(solution.y);
}

void AdaptiveRun::conclude(std::ostream& out) {
  const std::size_t iterations = iterations_done();
  const Answer estimate = answer();
  const solver::adaptive::Residuals residuals = solver_.current().method.residuals();
  Findings& findings = record_.findings;
  const double objective = job_.model().objective(estimate.x, estimate.y);
  const bool is_zero = estimate.x.isZero(0) && estimate.y.isZero(0);  // and so has no rounding
  findings.accuracy = {objective, residuals.primal, residuals.dual, is_zero ? 0 : residuals.gap};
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
    const bool measures = job_.plan.measures;
    const bool is_exact = (measures || !solver::adaptive::is_plainly_unique(solver_.current().form)) &&
                          solver_.proceed_to_rounding();
    if (measures && is_exact) measure_against(answer(), estimate);
    findings.unique = solver_.current().find_uniqueness();
  } else if (record_.finished) {
    findings.violation = solver_.current().find_violation();
  }
  if (const problem::Vector* truth = truth_of(job_.model())) {
    for (std::uint64_t k = 0; k < record_.range.count; ++k)
      tally_truth(*truth, estimate.x, problem::to_std(estimate.y), variant);
  }
  record_.solve_seconds += clock_.lap();
  write_concluded(out, record_, iterations);
}

}  // namespace siadmm::study
