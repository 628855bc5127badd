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
             Array mean)
      : workspace_(workspace),
        rule_(block.rule),
        inner_loop_(std::move(inner_loop)),
        mean_(mean),
        solved_target_(workspace.iterate(mean.rows)),
        next_solved_target_(workspace.iterate(mean.rows)) {}

  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override {
    if (draws.steps == 0) {
      workspace_.assign(next_solved_target_, {solved_target_});
      workspace_.assign(out, {current});
      return true;
    }
    const double share = draws.share;
    workspace_.assign(next_solved_target_, {target});
    workspace_.assign(target, {{1 / share, target}, {1 - 1 / share, solved_target_}});
    const Array last = target;
    if (!inner_loop_->solve(current, target, last, draws, heartbeat)) return false;

    // The sum of the loop's steps gives the difference between its mean gradient and its target.
    const double factor = share / rule_.gain;
    const double lead =
        (rule_.shift + static_cast<double>(draws.head_start)) / static_cast<double>(draws.steps);
    workspace_.assign(
        next_solved_target_,
        {next_solved_target_, {factor * lead, current}, {factor, mean_}, {-factor * (1 + lead), last}});
    workspace_.assign(out, {{1 - share, current}, {share, mean_}});
    return true;
  }

  void commit() override { std::swap(solved_target_, next_solved_target_); }
  std::vector<Array> state() const override { return {solved_target_}; }

 private:
  Workspace& workspace_;
  kernels::StepRule rule_;
  std::unique_ptr<Subproblem> inner_loop_;
  Array mean_;
  Array solved_target_;
  Array next_solved_target_;
};

}  // namespace siadmm::solver
