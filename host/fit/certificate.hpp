#pragma once

#include "fit/sample.hpp"

namespace siadmm::fitting {

/// How good a point is, in float64 and in the design's scaled units.
struct Certificate {
  double objective = NAN;
  double gap = HUGE_VAL;       // NaN at alpha 0
  double relative = HUGE_VAL;  // gap / objective; at alpha 0, the gradient over its size at 0
};

/// What rounding alone leaves at a point. Without this allowance a tiny alpha could never be certified.
class Rounding {
 public:
  Rounding(const Sample& sample, const Vector& v, double squares);

  double of_a_residual() const { return of_a_residual_; }
  double of_correlation(Index j) const {
    return of_a_residual_ * std::sqrt(sample_->curvature()[j]) + of_a_product_ * sample_->magnitude()[j];
  }

 private:
  const Sample* sample_;
  double of_a_residual_;
  double of_a_product_;
};

/// The duality gap of v, given the loss there. It says when a method may stop; check/ has the true bound.
Certificate certify(const Sample& sample, const PenaltyWeights& penalty, const Vector& v,
                    const Evaluation& loss);

/// One fit's outcome.
struct Solution {
  Vector point;
  Certificate certificate = {};
  std::uint64_t outer = 0;
  Evaluation loss = {};  // at the point

  bool meets(double tol) const { return certificate.relative <= tol; }
};

}  // namespace siadmm::fitting
