#include "study/adaptive_run.hpp"

#include "solver/adaptive/certificates.hpp"

namespace siadmm::study {

AdaptiveRun::AdaptiveRun(const Job& job, const plan::Adaptive& method, plan::Range range,
                         ObservationListener listener)
    : ExactRun(job, range, std::move(listener)),
      keeps_rounding_dust_(method.keeps_rounding_dust),
      solver_(job.model(), job.plan.tolerance.value(), method) {
  solver_.first().driver.watchers.push_back(this);
  solver_.first().driver.show();
  record_.setup_seconds = clock_.lap();
}

void AdaptiveRun::collect(const solver::Position& position) {
  const problem::StandardForm& form = solver_.current().form;
  const solver::adaptive::Iterate& at = solver_.current().method.point();
  observe(position, form.x_of(at.z), form.y_of(at.z, at.w));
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

void AdaptiveRun::conclude(std::ostream& out) {
  const std::size_t iterations = iterations_done();
  const Answer estimate = answer();
  const solver::adaptive::Residuals residuals = solver_.current().method.residuals();
  Findings& findings = record_.findings;
  const double objective = job_.model().objective(estimate.x, estimate.y);
  const bool is_zero = estimate.x.isZero(0) && estimate.y.isZero(0);  // and so has no rounding
  keep(estimate, {objective, residuals.primal, residuals.dual, is_zero ? 0 : residuals.gap});
  if (record_.within_tolerance) {
    const bool measures = job_.plan.measures;
    const bool is_exact = (measures || !solver::adaptive::is_plainly_unique(solver_.current().form)) &&
                          solver_.proceed_to_rounding();
    if (measures && is_exact) measure_against(answer(), estimate);
    findings.unique = solver_.current().find_uniqueness();
  } else if (record_.finished) {
    findings.violation = solver_.current().find_violation();
  }
  finish(out, estimate, iterations);
}

}  // namespace siadmm::study
