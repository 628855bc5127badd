#include "solver/pooled_step.hpp"

namespace siadmm::solver {

PooledStep::PooledStep(Workspace& workspace, const plan::BlockPlan& block,
                       std::unique_ptr<Subproblem> inner_loop, Array mean)
    : workspace_(workspace),
      rule_(block.rule),
      inner_loop_(std::move(inner_loop)),
      mean_(mean),
      solved_target_(workspace.iterate(mean.rows)),
      next_solved_target_(workspace.iterate(mean.rows)) {}

bool PooledStep::solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) {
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

}  // namespace siadmm::solver
