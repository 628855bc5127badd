#pragma once

#include "plan/schedule.hpp"
#include "solver/subproblem.hpp"

namespace siadmm::solver {

std::shared_ptr<const kernels::RowTable> to_row_table(const problem::StatedLoss& loss);

inline std::shared_ptr<const kernels::RowTable> to_row_table(const problem::StatedLoss& loss) {
  problem::Sparse rows = loss.matrix.to_sparse();
  rows.makeCompressed();
  kernels::RowTable table{.starts = {rows.outerIndexPtr(), rows.outerIndexPtr() + rows.rows() + 1},
                          .columns = {rows.innerIndexPtr(), rows.innerIndexPtr() + rows.nonZeros()},
                          .values = {rows.valuePtr(), rows.valuePtr() + rows.nonZeros()},
                          .responses = problem::to_std(loss.centre),
                          .loss = loss.function,
                          .weights = problem::to_std(loss.weights)};
  table.weigh_rows();
  return std::make_shared<const kernels::RowTable>(std::move(table));
}

/// The inner loop on a table with any loss. As TableStep does, it solves for a correction with the full
/// gradient as a control variate. It keeps the table sparse, and its H must be diagonal.
class RowStep final : public Subproblem {
 public:
  RowStep(Workspace& workspace, const problem::StatedLoss& stated, const problem::Loss& loss,
          const plan::BlockPlan& block, Side side)
      : workspace_(workspace),
        rows_(loss.rows_a_gradient),
        steps_{.length = plan::TablePace(loss.sample_lipschitz, block.h_spectrum.max, block.c).length,
               .curvature = workspace.upload(with_ridge(block.h, loss).diagonal_entries()),
               .anchor = workspace.iterate(loss.dimension),
               .correction = workspace.difference(loss.dimension),
               .target = workspace.target(loss.dimension),
               .sum = workspace.iterate(loss.dimension)},
        loop_(workspace.backend(), kernels::RowLoop{to_row_table(stated), side, steps_}) {}

  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override {
    workspace_.assign(steps_.anchor, {current});
    workspace_.combine(target, {{1, target}, {-1, current, steps_.curvature}});
    workspace_.assign(steps_.correction, {});
    workspace_.assign(steps_.sum, {});
    if (!loop_.run({1, draws.steps, draws.first_sample}, heartbeat)) return false;
    workspace_.assign(
        out, {current, {1 / static_cast<double>(std::max<Index>(draws.steps - rows_, 1)), steps_.sum}});
    return true;
  }

 private:
  Workspace& workspace_;
  Index rows_;
  kernels::VarianceReducedSteps steps_;
  SlicedLoop loop_;
};

}  // namespace siadmm::solver
