#include "fit/table_newton.hpp"

#include "problem/check/curvature.hpp"
#include "problem/check/duality_gap.hpp"
#include "problem/factor_cost.hpp"
#include "solver/newton/taming.hpp"

namespace siadmm::fitting {

// Under l1 alone the gap is in proportion to the residual, and may be far larger. So the residual that it
// asks for is lowered until the gap passes too.
bool TableNewton::descend(double tol, const solver::Monitor& monitor) {
  constexpr std::size_t kMostSteps = 200;
  constexpr int kMostIdleSteps = 5;
  constexpr double kUsualSteps = 10;
  constexpr double kGapOfRounding = 1e-9;  // which is accepted once the steps gain nothing more
  bool is_interrupted = false;
  const auto goes_on = [&] {
    is_interrupted =
        is_interrupted ||
        (monitor && !monitor(0.99 * std::tanh(static_cast<double>(iterations_ + 1) / kUsualSteps)));
    return !is_interrupted;
  };
  double wanted = tol;
  double least = HUGE_VAL;
  is_accepted_ = false;
  for (int idle = 0; !is_accepted_ && goes_on();) {
    const NewtonPath::Outcome outcome = path_->step(wanted, goes_on);
    x_ = path_->point();
    residual_ = path_->residual();
    idle = residual_ < least / 2 || residual_ > kGapOfRounding ? 0 : idle + 1;
    least = std::min(least, residual_);
    if (outcome == NewtonPath::Outcome::moved) {
      ++iterations_;
      if (watcher) watcher(iterations_, x_, x_.head(model_.y_size()));
    }
    const bool has_stalled = outcome == NewtonPath::Outcome::stalled || idle >= kMostIdleSteps ||
                             iterations_ >= kMostSteps || residual_ == 0;
    if (is_interrupted || (outcome == NewtonPath::Outcome::moved && !has_stalled)) continue;
    gap_ = problem::check::relative_duality_gap({model_.stated(), model_.penalty()}, x_, {});
    is_accepted_ = gap_ <= (has_stalled ? std::max(tol, kGapOfRounding) : tol);
    if (has_stalled) break;
    wanted = residual_ * std::clamp(tol / gap_, 1e-6, 0.5);
  }
  return !is_interrupted;
}

bool TableNewton::proceed(const solver::Monitor& monitor) {
  if (watcher) watcher(0, x_, x_.head(model_.y_size()));
  path_->aim(*model_.penalty());
  if (!descend(tol_, monitor)) return false;
  if (is_accepted_ || model_.seconds_to_solve() > problem::kLongestExactSolve) return true;
  fallback_ = std::make_unique<solver::newton::Newton>(model_, tol_,
                                                       solver::newton::by_adaptive_method(of_fallback_));
  fallback_->watcher = [this](std::size_t steps, const Vector& x, const Vector& y) {
    if (watcher && steps > 0) watcher(iterations_ + steps, x, y);
  };
  return fallback_->proceed(monitor);
}

solver::Point TableNewton::answer() const {
  if (fallback_) return fallback_->answer();
  return {x_, x_.head(model_.y_size()), model_.stated().f.gradient(x_).head(model_.y_size())};
}

solver::Accuracy TableNewton::accuracy() const {
  return fallback_
             ? fallback_->accuracy()
             : solver::Accuracy{.dual_residual = residual_, .duality_gap = std::isfinite(gap_) ? gap_ : NAN};
}

std::optional<solver::Violation> TableNewton::find_violation() {
  if (fallback_) return fallback_->find_violation();
  if (is_accepted_) return {};
  return solver::Violation{.kind = solver::Violation::Kind::duality_gap, .share = gap_};
}

// Without a ridge it takes the whole Hessian to tell, which is formed only if that is quick.
std::optional<bool> TableNewton::is_unique() const {
  constexpr double kMostProducts = 1e8;
  const problem::StatedLoss& f = model_.stated().f;
  const bool is_ridged = f.has_ridge() || model_.penalty()->l2.minCoeff() > 0;
  if (is_ridged && (!f.ends_in_intercept || f.function.is_squared() || f.function.may_be_separable()))
    return true;
  const auto n = static_cast<double>(f.dimension);
  const auto entries = static_cast<double>(non_zeros(f.matrix));
  if (f.can().is_quadratic || f.dimension > f.matrix.rows() ||
      n * n * n + entries * mean_non_zeros(f) > kMostProducts)
    return {};
  return problem::check::is_strictly_convex_near(f, x_, tol_) ? std::optional(true) : std::nullopt;
}

std::unique_ptr<solver::DirectSolver> solver_by_descent(const problem::Model& model, double tol,
                                                        const std::shared_ptr<NewtonPath>& path,
                                                        const plan::Adaptive& of_fallback) {
  return solver::newton::with_outliers_tamed(model, [=, &model](const problem::Model& own) {
    return std::make_unique<TableNewton>(
        own, tol, &own == &model ? path : std::make_shared<NewtonPath>(own.stated().f), of_fallback);
  });
}

TableNewton::Conclusion TableNewton::conclude(bool wants_solution) {
  if (fallback_) return fallback_->conclude(wants_solution);
  Conclusion found{.solution = {}, .unique = is_unique()};
  watcher = nullptr;
  if (wants_solution && descend(solver::newton::Newton::kFinest, {}) && is_accepted_)
    found.solution = answer();
  return found;
}

}  // namespace siadmm::fitting
