// The ways to minimise one block's term + v'H v / 2 - t'v.
#pragma once

#include "plan/plan.hpp"
#include "solver/sliced_loop.hpp"
#include "solver/workspace.hpp"

namespace siadmm::solver {

/// The part of a block's stream that one inner loop may use.
struct Draws {
  Index steps = 0;
  std::uint64_t first_sample = 0;
  double share = 1;      // of these samples in a pool
  Index head_start = 0;  // the samples that the step lengths count as drawn already
};

class Subproblem {
 public:
  virtual ~Subproblem() = default;

  /// Starts from `current` and writes `out`, which may be the same array. The target is the workspace's, and
  /// both work arrays may be overwritten. If the heartbeat stops it, it returns false and has not touched
  /// `out`.
  virtual bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) = 0;

  /// Called when the whole iteration is done. What a step carries to the next may change only here.
  virtual void commit() {}
  /// Adds to a move of the other coordinates the move that an intercept makes with them in its steps.
  virtual void complete_move(Array /*move*/) {}
  /// What it carries, if anything.
  virtual std::vector<Array> state() const { return {}; }
};

/// An exact step on a simple penalty. H is diagonal.
class ProxStep final : public Subproblem {
 public:
  ProxStep(Workspace& workspace, const kernels::Penalty& penalty, const problem::Operator& h,
           CustomPenalty custom = {});

  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override;

 private:
  Workspace& workspace_;
  kernels::Penalty penalty_;
  CustomPenalty custom_;
  problem::Vector host_steps_;
  Array steps_;
};

/// The closed form of a quadratic's subproblem.
std::unique_ptr<Subproblem> make_exact_step(Workspace& workspace, const problem::Loss& loss,
                                            const plan::BlockPlan& block);

/// An inner loop of stochastic gradient steps, each on one sample unless there are `minibatches`.
std::unique_ptr<Subproblem> make_sampled_step(Workspace& workspace, const problem::Loss& loss,
                                              const plan::BlockPlan& block, Side side, Estimate estimate,
                                              const kernels::MinibatchRule* minibatches);

/// A loss's ridge joins the H of its subproblem.
problem::Operator with_ridge(const problem::Operator& h, const problem::Loss& loss);

kernels::GaussianSource to_source(const problem::GaussianFeatures& features);

}  // namespace siadmm::solver
