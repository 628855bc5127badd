#pragma once

#include "measure/solution.hpp"
#include "plan/batched.hpp"

namespace siadmm::measure {

/// Tells an estimate that has not converged from one that is as close as its samples allow. The constants
/// can only guess at that, and not at all without strong convexity.
///
/// The best estimate from N samples has an expected loss that is about n f(x*) / N too high. That is in the
/// norm of the covariance, which hides a direction that only the penalty or the constraint fixes. So the
/// plain distance, and the constraint's residual, count too.
class ConvergenceCheck {
 public:
  ConvergenceCheck(const plan::Plan& plan, const plan::BatchedMethod& method, const Solution& solution);

  /// The error in units of what noise explains: about 1 or less once it has converged.
  double excess(const Vector& x, const Vector& y) const { return distance(x, y) / explained_; }

  static constexpr double kMostExcess = 10;

 private:
  double distance(const Vector& x, const Vector& y) const;

  const Model& model_;
  const Solution& solution_;
  double explained_ = std::numeric_limits<double>::min();
};

}  // namespace siadmm::measure
