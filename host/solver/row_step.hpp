#pragma once

#include "plan/schedule.hpp"
#include "solver/subproblem.hpp"

namespace siadmm::solver {

std::shared_ptr<const kernels::RowTable> to_row_table(const problem::StatedLoss& loss);

/// The inner loop on a table with any loss. As TableStep does, it solves for a correction with the full
/// gradient as a control variate. It keeps the table sparse, and its H must be diagonal.
class RowStep final : public Subproblem {
 public:
  RowStep(Workspace& workspace, const problem::StatedLoss& stated, const problem::Loss& loss,
          const plan::BlockPlan& block, Side side);

  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override;

 private:
  Workspace& workspace_;
  Index rows_;
  kernels::VarianceReducedSteps steps_;
  SlicedLoop loop_;
};

}  // namespace siadmm::solver
