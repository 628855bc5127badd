#pragma once

#include "solver/adaptive/method.hpp"
#include "solver/direct_solver.hpp"

namespace siadmm::solver::adaptive {

/// The adaptive method on one standard form of a problem. It ends when its residuals are within the tolerance
/// and the last check agrees, when more iterations have stopped helping, or on a certificate.
class Attempt {
 public:
  Attempt(const problem::Model& model, const problem::Layout& layout, double first_rho, double tol,
          std::size_t first_iteration);

  /// Returns false if it is interrupted.
  bool proceed(const GoesOn& goes_on, const std::function<void()>& after_iteration);
  /// Judges the point again, under this tolerance. It is also how a restored point is judged.
  void aim_for(double tol);
  double tolerance() const { return tol_; }

  /// Whether the residuals are within the tolerance and the last check agrees.
  bool is_accepted() const { return accepted_.has_value(); }
  Point point() const;
  /// The point that passed the last check, with its rounding errors cleared. Until one has, it is point().
  Point checked_point() const { return accepted_.value_or(point()); }
  /// What the last check says of the point, whatever its residuals.
  std::optional<Violation> find_violation();
  std::optional<bool> find_uniqueness();

  StandardForm form;
  AdaptiveMethod method;
  std::size_t iterations;  // with those of the earlier attempts

 private:
  void judge();
  bool has_ended() const;
  bool meets_own_rule() const;
  std::optional<Violation> check(Point& own);
  std::optional<bool> method_finds_unique();

  double tol_;
  std::size_t last_iteration_;
  std::optional<Point> accepted_;
  std::optional<std::size_t> searched_at_;  // the iteration at which `unique_` was found
  std::optional<bool> unique_;
};

}  // namespace siadmm::solver::adaptive
