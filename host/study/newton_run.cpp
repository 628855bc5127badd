#include "study/newton_run.hpp"

#include "io/archive.hpp"

namespace siadmm::study {
namespace {

/// The largest of some sums, relative to the largest of their terms.
double relative_size(const problem::check::Sums& sums) {
  const double largest = sums.rounded().lpNorm<Eigen::Infinity>();
  return largest == 0 ? 0 : largest / sums.terms.maxCoeff();
}

}  // namespace

NewtonRun::NewtonRun(const Job& job, const plan::Adaptive& method, plan::Range range,
                     ObservationListener listener)
    : ExactRun(job, range, std::move(listener)),
      tol_(job.plan.record.tol),
      newton_(job.model(), [this, method](const problem::Model& quadratic, double tol) {
        return solver::newton::solve_quadratic(quadratic, tol, method.first_rho, method.scales, goes_on_);
      }) {
  observe({}, newton_.point().x, newton_.point().y);
  record_.setup_seconds = clock_.lap();
}

bool NewtonRun::proceed(const solver::Monitor& monitor) {
  constexpr double kUsualSteps = 8;
  goes_on_ = [&] {
    return monitor(0.99 * std::tanh(static_cast<double>(newton_.iterations()) / kUsualSteps));
  };
  record_.finished = newton_.proceed(tol_, [&] {
    observe({.iterations = newton_.iterations()}, newton_.point().x, newton_.point().y);
    return goes_on_();
  });
  goes_on_ = {};
  record_.within_tolerance = newton_.is_accepted();
  return record_.finished;
}

void NewtonRun::write_state(std::ostream& out) { write_record(out, record_, 0, 0, {}); }

void NewtonRun::read_state(std::istream& in) {
  std::uint64_t iterations = 0;
  std::uint64_t arrays = 0;
  io::Reader reader(in);
  reader(iterations, arrays);
}

void NewtonRun::conclude(std::ostream& out) {
  constexpr double kFinest = 1e-13;
  const std::size_t iterations = iterations_done();
  const Answer estimate = newton_.point();
  const problem::Statement& stated = job_.model().stated();
  namespace check = problem::check;
  keep(estimate, {job_.model().objective(estimate.x, estimate.y),
                  relative_size(check::shortfall_of(stated, estimate.x, estimate.y)),
                  relative_size(check::x_gradient_of(stated, estimate.x) -
                                check::transposed_times(stated.a, estimate.lambda)),
                  0});
  if (record_.within_tolerance) {
    record_.findings.unique = newton_.is_unique();
    if (job_.plan.measures && newton_.proceed(kFinest) && newton_.is_accepted())
      measure_against(newton_.point(), estimate);
  } else if (record_.finished) {
    record_.findings.violation = newton_.find_violation(tol_);
  }
  finish(out, estimate, iterations);
}

}  // namespace siadmm::study
