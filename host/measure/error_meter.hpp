#pragma once

#include "measure/objective_meter.hpp"
#include "measure/sampled/objective.hpp"
#include "measure/solution.hpp"
#include "solver/range_solver.hpp"

namespace siadmm::measure {

using kernels::Array;
using solver::Map;

/// Measures a batch against the solutions where the batch is. Only the statistics come back.
class ErrorMeter final : public solver::Watcher {
 public:
  ErrorMeter(solver::RangeSolver& solver, Solutions& solutions);

  void queue(const solver::Snapshot& now) override;

  /// Each member's, when last watched.
  std::vector<double> errors() { return workspace_.read(errors_); }
  std::vector<double> gaps() { return workspace_.read(objective_gaps_); }

  /// Each member's objective when last watched, if it was taken on the host.
  const std::vector<double>& objectives() const { return objectives_; }

  // For each variant.
  std::vector<kernels::Moments> error;
  std::vector<kernels::Moments> g_norm_error;
  std::vector<kernels::Moments> objective_gap;

 private:
  /// One block's solution, and the quadratic forms around it.
  struct Block {
    Array solution;
    Map weight = {};   // its block of G
    Map units = {};    // squared, so that the error is in the problem's own
    Map hessian = {};  // of its loss
    Array gradient = {};
    // If the objective takes this block from the other, it is this map of the other's estimate, plus the
    // offset.
    Array implied = {};
    Map of_other = {};
    Array offset = {};
  };

  Block block_for(const solver::Job& job, Solutions& solutions, solver::Side side);
  Array offset_from(Array solution, Array v);
  void add_form(Array totals, double scale, const Map& form, Array offset);
  /// Returns the point at which it has taken the objective.
  Array add_estimate(const Block& block, Array estimate, Array other, bool counts_in_error);
  /// Where there are no Hessians to expand them by. x and y are the feasible point, if they are taken on the
  /// card.
  std::vector<double> find_objectives(const solver::Snapshot& now, Array x, Array y);

  solver::RangeSolver& solver_;
  solver::Workspace& workspace_;
  std::optional<kernels::Penalty> penalty_;
  bool one_estimate_;

  Block x_;
  Block y_;
  Array lambda_solution_;
  Array gap_origin_;  // a column for each variant
  Array errors_;      // these have a column for each member
  Array g_norm_errors_;
  Array objective_gaps_;
  std::optional<SampledObjective> sampled_;
  std::optional<ObjectiveMeter> on_card_;
  std::vector<double> least_objectives_;  // of each variant
  std::vector<double> objectives_;
};

}  // namespace siadmm::measure
