#pragma once

#include "fit/descent.hpp"
#include "problem/penalty.hpp"
#include "problem/statement.hpp"

namespace siadmm::fitting {

/// The proximal Newton method on a table with a ridge or an elastic net, as in glmnet and liblinear. Each
/// step is a weighted least-squares fit by Descent. It goes from one penalty to the next, and factors nothing
/// larger than the support.
class NewtonPath {
 public:
  /// It starts at 0. The loss must outlive it.
  explicit NewtonPath(const problem::StatedLoss& loss);

  /// Goes on from the point where it is.
  void aim(const problem::Penalty& penalty);

  enum class Outcome : std::uint8_t { moved, near_enough, stalled };

  /// One step, unless the residual is within the tolerance already. It ends early if `goes_on` returns false.
  Outcome step(double tol, const std::function<bool()>& goes_on);

  Vector point() const;
  /// Of the optimality conditions before the last step, relative to the gradient at 0.
  double residual() const { return residual_; }

 private:
  PenaltyWeights stage_weights() const;
  /// Gives the design the working residuals as its target, and returns the rows' curvatures.
  Vector weigh_rows();
  Vector solve_quadratic(Sample& sample, const PenaltyWeights& penalty, double enough,
                         const std::function<bool()>& goes_on) const;
  Vector times(const Vector& v) const;
  /// Returns false if the objective does not fall along the move.
  bool search_line(const Vector& move, const Vector& gradient, const PenaltyWeights& penalty);

  const problem::StatedLoss& loss_;
  Design design_;
  bool keeps_gram_;
  double gradient_at_zero_ = 0;  // these and the next three are in the design's units
  Vector point_;
  PenaltyWeights goal_;
  Vector first_gradient_;
  Vector margins_;
  double stage_ = 1;  // the multiple of the goal's l1 that it is solving for
  double damping_ = 0.1;
  double residual_ = HUGE_VAL;
};

}  // namespace siadmm::fitting
