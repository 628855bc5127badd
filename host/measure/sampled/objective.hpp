// The objective of each member's estimate, where a loss is a formula.
#pragma once

#include "measure/solution.hpp"
#include "solver/range_solver.hpp"

namespace siadmm::measure {

/// Each replication is judged on samples of its own, from a part of its stream that no step reaches, so the
/// interval over the replications includes their noise. They are drawn on the job's back end, in float64.
///
/// With a solution, only the cost above its tangent there is sampled. That is small, so a gap is resolved by
/// few.
class SampledObjective {
 public:
  SampledObjective(solver::RangeSolver& solver, const Solution* solution);

  /// The last estimates get the most samples.
  std::vector<double> of(const solver::Snapshot& now);
  /// Only the formulas' costs, at points that stay where they are.
  std::vector<double> costs_at(kernels::Array x, kernels::Array y);

 private:
  struct Block {
    kernels::Side side;
    std::uint64_t first_sample;
    kernels::Array point;
    kernels::Array sum;
    std::unique_ptr<solver::SlicedLoop> loop;
    // The tangent at the solution is slope . point + height.
    kernels::Array slope = {};
    double height = 0;
  };

  void add_block(const formula::Loss& loss, kernels::Side side);
  /// Of each member, at the points that the blocks hold.
  std::vector<std::array<double, 2>> sample_costs();

  solver::RangeSolver& solver_;
  const Solution* solution_;  // null unless it was estimated
  std::vector<Block> blocks_;
};

}  // namespace siadmm::measure
