#pragma once

#include "measure/solution.hpp"
#include "plan/batched.hpp"

namespace siadmm::measure {

inline double mean_variance(const problem::Loss& loss) {
  return loss.sample_lipschitz / static_cast<double>(2 * loss.dimension);
}

/// How much larger noise can be in the plain distance than in the covariance's norm.
inline double flatness(const problem::Loss& loss) {
  constexpr double kFlattest = 1000;
  double least = loss.mu / 2;
  if (const problem::GaussianFeatures* features = loss.gaussian(); least == 0 && features != nullptr) {
    least = mean_variance(loss);
    for (const double scale : features->scale) {
      if (scale * scale > 1e-9 * loss.lipschitz) least = std::min(least, scale * scale);
    }
  }
  return least > 0 ? std::min(kFlattest, mean_variance(loss) / least) : 1;
}

/// Tells an estimate that has not converged from one that is as close as its samples allow. The constants
/// can only guess at that, and not at all without strong convexity.
///
/// The best estimate from N samples has an expected loss that is about n f(x*) / N too high. That is in the
/// norm of the covariance, which hides a direction that only the penalty or the constraint fixes. So the
/// plain distance, and the constraint's residual, count too.
class ConvergenceCheck {
 public:
  ConvergenceCheck(const plan::Plan& plan, const Model& model, const plan::BatchedMethod& method,
                   const Solution& solution)
      : model_(model), solution_(solution) {
    constexpr double kCloseEnough = 1e-8;    // of the squared distance from the start
    constexpr double kSpareCoordinates = 4;  // the error of a few has long tails
    double noise = 0;
    double flattest = 0;
    for (const plan::Side side : {plan::Side::x, plan::Side::y}) {
      const problem::Loss* loss = plan::loss_of(model, side);
      if (loss == nullptr) continue;
      flattest = std::max(flattest, flatness(*loss));
      const double samples = method.samples_in_estimate(plan, side);
      if (samples == 0) continue;
      const double least =
          side == plan::Side::x ? model.stated().f.value(solution.x) : model.stated().g->value(solution.y);
      noise += (static_cast<double>(loss->dimension) + kSpareCoordinates) * least / samples;
    }
    const double start = distance(Vector::Zero(model.x_size()), Vector::Zero(model.y_size()));
    explained_ += noise * (1 + flattest) + kCloseEnough * (start + model.stated().f.excess(solution.x));
  }

  /// The error in units of what noise explains: about 1 or less once it has converged.
  double excess(const Vector& x, const Vector& y) const { return distance(x, y) / explained_; }

  static constexpr double kMostExcess = 10;

 private:
  double distance(const Vector& x, const Vector& y) const {
    const bool is_unique = solution_.unique != false;
    const auto of_block = [&](const problem::Loss& loss, const problem::StatedLoss& stated, const Vector& v,
                              const Vector& best) {
      const Vector offset = v - best;
      const double over_tangent =
          loss.quadratic ? offset.dot(loss.quadratic->hessian * offset) / 2
                         : stated.excess(v) - stated.excess(best) - stated.gradient(best).dot(offset);
      return over_tangent + (is_unique ? mean_variance(loss) * offset.squaredNorm() : 0);
    };
    const problem::Constraint& c = model_.constraint();
    const Vector of_y = c.y.matrix * Vector(y - solution_.y);
    const Vector shortfall = c.x.matrix * Vector(x - solution_.x) + of_y;
    double sum = of_block(model_.f(), model_.stated().f, x, solution_.x);
    if (const auto& g = model_.stated().g) sum += of_block(*model_.g(), *g, y, solution_.y);
    sum += mean_variance(model_.f()) * shortfall.squaredNorm() /
           (c.x.spectrum.max + (model_.g() != nullptr ? c.y.spectrum.max : 0));
    // Among many minimisers, what the penalty costs over its tangent stands in for the distance.
    if (!is_unique && model_.g() == nullptr && model_.penalty()->can().has_known_value)
      sum += model_.penalty()->value(y) - model_.penalty()->value(solution_.y) - solution_.lambda.dot(of_y);
    return sum;
  }

  const Model& model_;
  const Solution& solution_;
  double explained_ = std::numeric_limits<double>::min();
};

}  // namespace siadmm::measure
