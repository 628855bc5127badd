#pragma once

#include "plan/methods/adaptive.hpp"
#include "problem/check/curvature.hpp"
#include "solver/adaptive/method.hpp"
#include "solver/direct_solver.hpp"

namespace siadmm::solver::adaptive {

inline constexpr std::size_t kMostInFirstAttempt =
    plan::Adaptive::kMostIterations / 2;  // iterations of an attempt
inline constexpr std::size_t kMostInLaterAttempt = plan::Adaptive::kMostIterations / 5;
// The check of curvature is always made if it takes fewer multiplications than this. A costlier one is made
// only where the method sees a flat direction.
inline constexpr double kCheapCheck = 2e6;

using problem::check::kFinestShareOfObjective;
using problem::check::kFinestShareOfTerms;
using problem::check::kMostWorkOfCurvature;

/// The adaptive method on one standard form of a problem. It ends when its residuals are within the tolerance
/// and the last check agrees, when more iterations have stopped helping, or on a certificate.
class Attempt {
 public:
  Attempt(const problem::Model& model, const problem::Layout& layout, double first_rho, double tol,
          std::size_t first_iteration)
      : form(model, layout),
        method(form, first_rho),
        iterations(first_iteration),
        tol_(tol),
        last_iteration_(
            std::min(first_iteration + (first_iteration == 0 ? kMostInFirstAttempt : kMostInLaterAttempt),
                     plan::Adaptive::kMostIterations)) {}

  /// Returns false if it is interrupted.
  bool proceed(const GoesOn& goes_on, const std::function<void()>& after_iteration) {
    while (!has_ended()) {
      if (!method.advance(goes_on)) return false;
      ++iterations;
      judge();
      after_iteration();
      if (!goes_on()) return has_ended();
    }
    return true;
  }

  /// Judges the point again, under this tolerance. It is also how a restored point is judged.
  void aim_for(double tol) {
    tol_ = tol;
    judge();
  }

  double tolerance() const { return tol_; }

  /// Whether the residuals are within the tolerance and the last check agrees.
  bool is_accepted() const { return accepted_.has_value(); }
  Point point() const {
    const auto& [z, w, u] = method.point();
    const Vector y = form.y_of(z, w);
    return {form.model.has_one_estimate() ? y : form.x_of(z), y,
            form.multiplier_of(w, u)};  // y has the exact zeros
  }

  /// The point that passed the last check, with its rounding errors cleared. Until one has, it is point().
  Point checked_point() const { return accepted_.value_or(point()); }
  /// What the last check says of the point, whatever its residuals.
  std::optional<Violation> find_violation() {
    Point own = point();
    return check(own);
  }

  // The method takes a direction of very little curvature for a flat one.
  std::optional<bool> find_uniqueness() {
    const problem::check::Stated stated{form.model.stated(), form.model.penalty()};
    if (method_finds_unique() == true) return true;
    const bool has_full_rank = problem::check::work_of_curvature(stated) <= kMostWorkOfCurvature &&
                               problem::check::has_full_rank(stated);
    return has_full_rank ? true : unique_;
  }

  StandardForm form;
  AdaptiveMethod method;
  std::size_t iterations;  // with those of the earlier attempts

 private:
  void judge() {
    accepted_.reset();
    if (!meets_own_rule()) return;
    if (Point own = point(); !check(own)) accepted_ = std::move(own);
  }

  bool has_ended() const {
    return is_accepted() || method.has_stalled() || method.infeasibility() || method.ray() ||
           iterations >= last_iteration_;
  }

  /// The residuals, the last move and the objective's uncertainty are within the tolerance.
  bool meets_own_rule() const {
    constexpr double kConditioning = 1e4;  // a residual understates the error
    constexpr double kHarmlessGap = 1e-7;
    const Residuals& r = method.residuals();
    if (!(r.worst() <= tol_)) return false;
    const bool is_still = method.last_move() <= tol_;
    if (r.worst() <= method.rounding()) return is_still || method.has_stalled();
    if (!method.has_stalled()) return r.worst() <= tol_ / kConditioning && is_still && r.gap <= tol_;
    return (is_still && r.gap <= tol_) || (r.worst() <= kNearlyRounding && r.gap <= kHarmlessGap);
  }

  std::optional<Violation> check(Point& own) {
    const problem::check::Stated stated{form.model.stated(), form.model.penalty()};
    if (auto found = problem::check::find_violation(stated, own, std::max(tol_, kFinestShareOfTerms)))
      return found;
    if (stated.statement.f.is_zero() && !stated.statement.g) return {};
    const double work = problem::check::work_of_curvature(stated);
    if (work > kCheapCheck && (work > kMostWorkOfCurvature || method_finds_unique() != false)) return {};
    return problem::check::find_lower_objective(stated, own, std::max(tol_, kFinestShareOfObjective));
  }

  std::optional<bool> method_finds_unique() {
    if (std::exchange(searched_at_, iterations) != iterations) unique_ = method.find_uniqueness();
    return unique_;
  }

  double tol_;
  std::size_t last_iteration_;
  std::optional<Point> accepted_;
  std::optional<std::size_t> searched_at_;  // the iteration at which `unique_` was found
  std::optional<bool> unique_;
};

}  // namespace siadmm::solver::adaptive
