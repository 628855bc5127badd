#pragma once

#include "fit/certificate.hpp"

namespace siadmm::fitting {

/// One fit in ADMM's care: a sample and a penalty, and the best point that has been certified for them.
class PendingFit {
 public:
  PendingFit(const Sample& sample, double alpha)
      : sample_(&sample), penalty_(sample.penalty(alpha)), best_{Vector::Zero(sample.design().size())} {}

  const Sample& sample() const { return *sample_; }
  const PenaltyWeights& penalty() const { return penalty_; }
  const Solution& best() const { return best_; }

  /// Looks at ADMM's y. It is certified if that is `due`, and polished then or if its signs have just stopped
  /// changing. `effort` is the multiplications that ADMM has spent on this fit since the last look.
  void look_at(const Vector& y, std::uint64_t outer, double effort, bool due, double tol);

 private:
  /// Improves a point for about `effort` multiplications.
  Vector polish(const Vector& start, double effort, double tol) const;
  Solution judge(const Vector& v, std::uint64_t outer) const;
  /// Keeps v if it is the best point so far, and returns its objective.
  double consider(const Vector& v, std::uint64_t outer);

  const Sample* sample_;
  PenaltyWeights penalty_;
  Solution best_;
  Vector signs_;
  bool settled_ = false;
  Vector polished_;
  double polished_objective_ = HUGE_VAL;
  double effort_ = 0;
};

}  // namespace siadmm::fitting
