#pragma once

#include "solver/subproblem.hpp"

namespace siadmm::solver {

/// Solves each subproblem on all the samples so far, in O(n) memory. Its state is the target that the block's
/// value solves on those samples. A new loop is aimed so that, once it has joined them, they meet the new
/// target.
class PooledStep final : public Subproblem {
 public:
  /// The inner loop leaves the mean of its iterates in `mean`.
  PooledStep(Workspace& workspace, const BlockPlan& block, std::unique_ptr<Subproblem> inner_loop,
             Array mean);

  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override;
  void commit() override { std::swap(met_, next_met_); }
  Array state() const override { return met_; }

 private:
  Workspace& workspace_;
  kernels::StepRule rule_;
  std::unique_ptr<Subproblem> inner_loop_;
  Array mean_;
  Array met_;
  Array next_met_;
};

}  // namespace siadmm::solver
