#pragma once

#include <utility>

#include "fit/certificate.hpp"
#include "fit/descent.hpp"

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
  void look_at(const Vector& y, std::uint64_t outer, double effort, bool due, double tol) {
    if (best_.meets(tol)) return;
    const double due_objective = due ? consider(y, outer) : NAN;
    if (best_.meets(tol) || effort == 0) return;
    const bool settled = signs_.size() > 0 && signs_ == y.cwiseSign();
    const bool just_settled = !std::exchange(settled_, settled) && settled;
    signs_ = y.cwiseSign();
    effort_ += effort;
    if (!just_settled && !due) return;
    // Polishing may take as long as ADMM has since the last time, and goes on from there if that is still
    // ahead.
    const bool ahead = polished_.size() > 0 &&
                       polished_objective_ < (due ? due_objective : judge(y, outer).certificate.objective);
    polished_ = polish(ahead ? polished_ : y, std::exchange(effort_, 0), tol);
    polished_objective_ = consider(polished_, outer);
  }

 private:
  /// Improves a point for about `effort` multiplications.
  // ADMM finds the signs long before the values, which descent then solves for.
  Vector polish(const Vector& start, double effort, double tol) const {
    Descent descent(*sample_, tol, 1);
    descent.restart(start, sample_->evaluate(start));
    descent.aim(penalty_);
    for (int passes = 0; descent.work() + passes * sample_->design().cost() < effort; passes += 2) {
      descent.advance([] { return true; });
      descent.restart(descent.point(), sample_->evaluate(descent.point()));
      if (certify(*sample_, penalty_, descent.point(), descent.loss()).relative <= tol) break;
    }
    return descent.point();
  }

  Solution judge(const Vector& v, std::uint64_t outer) const {
    const Evaluation loss = sample_->evaluate(v);
    return {v, certify(*sample_, penalty_, v, loss), outer, loss};
  }

  /// Keeps v if it is the best point so far, and returns its objective.
  double consider(const Vector& v, std::uint64_t outer) {
    const Solution own = judge(v, outer);
    if (own.certificate.relative < best_.certificate.relative) best_ = own;
    best_.outer = outer;
    return own.certificate.objective;
  }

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
