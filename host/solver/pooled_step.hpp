#pragma once

#include "solver/subproblem.hpp"

namespace siadmm::solver {

/// Solves each subproblem on all the samples so far, in O(n) memory. Its state is the target t~ for which the
/// current value is the solution on those samples. For a new target t, a loop whose samples are a share s of
/// the pool is given t~ + (t - t~) / s, so that the whole pool then solves for t.
class PooledStep final : public Subproblem {
 public:
  /// The inner loop leaves the mean of its iterates in `mean`.
  PooledStep(Workspace& workspace, const plan::BlockPlan& block, std::unique_ptr<Subproblem> inner_loop,
             Array mean);

  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override;
  void commit() override { std::swap(solved_target_, next_solved_target_); }
  Array state() const override { return solved_target_; }

 private:
  Workspace& workspace_;
  kernels::StepRule rule_;
  std::unique_ptr<Subproblem> inner_loop_;
  Array mean_;
  Array solved_target_;
  Array next_solved_target_;
};

}  // namespace siadmm::solver
