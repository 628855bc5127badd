#pragma once

#include "problem/statement.hpp"

namespace siadmm::solver::newton {

/// Huber's loss on responses that dwarf its threshold is nearly the absolute loss, where Newton's steps find
/// one row's bend at a time. So the threshold starts wide and falls in stages, and each row keeps an estimate
/// of its slope at the solution, as in a primal-dual method.
class ThresholdPath {
 public:
  static bool suits(const problem::StatedLoss& loss);
  explicit ThresholdPath(const problem::StatedLoss& goal);

  /// That of this stage. Its weights keep its largest slope at the goal's.
  const problem::StatedLoss& loss() const { return stage_; }
  bool has_arrived() const { return stage_.function.threshold == goal_.function.threshold; }
  /// A curvature for each row that is on a straight part, which takes it from its slope to the estimate.
  problem::Vector secants(const problem::Vector& anchor) const;
  /// After a step, which would have made this move from `from` and has ended at `anchor`. Returns whether it
  /// began another stage, and so moved the anchor on along the path.
  bool follow(const problem::Vector& from, const problem::Vector& move, problem::Vector& anchor);

 private:
  void set_threshold(double threshold);

  const problem::StatedLoss& goal_;
  problem::StatedLoss stage_;
  problem::Vector shares_;       // the estimates, over the largest slope
  problem::Vector last_anchor_;  // at the end of the stage before
  double last_threshold_ = 0;
};

}  // namespace siadmm::solver::newton
