#pragma once

#include "fit/sample.hpp"

namespace siadmm::fitting {

/// How good a point is, in float64 and in the design's scaled units.
struct Certificate {
  double objective = NAN;
  double gap = HUGE_VAL;       // NaN at alpha 0
  double relative = HUGE_VAL;  // gap / objective; at alpha 0, the gradient over its size at 0
};

/// One fit of a batch: a sample and an alpha, and the best point that has been certified for them.
class PendingFit {
 public:
  PendingFit(const Sample& sample, double alpha)
      : sample_(&sample), alpha_(alpha), point_(Vector::Zero(sample.design().size())) {}

  const Sample& sample() const { return *sample_; }
  double alpha() const { return alpha_; }
  const Vector& point() const { return point_; }
  const Certificate& certificate() const { return certificate_; }
  std::uint64_t outer() const { return outer_; }
  bool meets(double tol) const { return certificate_.relative <= tol; }

  /// Looks at ADMM's y. It is certified if that is `due`, and polished then or if its signs have just stopped
  /// changing. `effort` is the multiplications that ADMM has spent on this fit since the last look.
  void look_at(const Vector& y, std::uint64_t outer, double effort, bool due, double tol);

 private:
  Certificate certify(const Vector& v) const;
  /// Keeps v if it is the best point so far, and returns its objective.
  double consider(const Vector& v, std::uint64_t outer);

  const Sample* sample_;
  double alpha_;
  Vector point_;
  Certificate certificate_;
  std::uint64_t outer_ = 0;
  Vector signs_;
  bool settled_ = false;
  Vector polished_;
  double polished_objective_ = HUGE_VAL;
  double effort_ = 0;
};

}  // namespace siadmm::fitting
