#include "solver/adaptive/solver.hpp"

namespace siadmm::solver::adaptive {

bool AccuracyRule::is_within_tolerance() const {
  constexpr double kConditioning = 1e4;  // a residual understates the error
  constexpr double kHarmlessGap = 1e-7;
  const Residuals& r = method_.residuals();
  if (!(r.worst() <= tol)) return false;
  const bool is_still = method_.last_move() <= tol;
  if (r.worst() <= kRounding) return is_still || method_.has_stalled();
  if (!method_.has_stalled()) return r.worst() <= tol / kConditioning && is_still && r.gap <= tol;
  return (is_still && r.gap <= tol) || (r.worst() <= kNearlyRounding && r.gap <= kHarmlessGap);
}

Solver::Solver(const problem::Model& model, double tol, double first_rho, bool scale)
    : form(model, scale),
      host(kernels::providers().back().open({}, {})),
      method(form, first_rho),
      accuracy(method, tol),
      certificates(method),
      driver{*host, method, {&budget, &accuracy, &certificates}} {}

bool Solver::proceed(const std::function<bool(double fraction)>& monitor) {
  constexpr double kUsualIterations = 25;
  const auto next = [](const Position& at) { return Iteration{.outer = at.iterations + 1}; };
  const bool finished = driver.run(next, [&](Index /*steps*/) {
    return !monitor ||
           monitor(std::tanh(static_cast<double>(driver.position.iterations) / kUsualIterations) * 0.99);
  });
  if (const auto& cause = method.infeasibility()) form.model.field("constraint").refuse(*cause);
  if (const auto& cause = method.unboundedness()) form.model.field("g").refuse(*cause);
  return finished;
}

bool Solver::proceed_to_rounding() {
  constexpr double kFinest = 1e-13;
  constexpr double kGoodEnough = 1e-10;
  driver.watchers.clear();
  accuracy.tol = kFinest;
  proceed();
  accuracy.tol = kGoodEnough;
  return accuracy.is_within_tolerance();
}

Answer Solver::answer() const {
  const auto& [z, w, u] = method.point();
  const Vector y = form.y_of(z, w);
  const Vector x = form.model.has_one_estimate() ? y : form.x_of(z);  // y has the exact zeros
  return {x, y, form.multiplier_of(w, u), form.model.objective(x, y)};
}

}  // namespace siadmm::solver::adaptive
