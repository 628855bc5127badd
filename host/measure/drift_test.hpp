#pragma once

#include "solver/range_solver.hpp"

namespace siadmm::measure {

/// Tells from the iterates alone whether a stochastic run has converged, where no solution is known.
///
/// It keeps the iterates at a few points of the run's later part. Near a solution the moves between them are
/// noise, so two that do not touch are uncorrelated or opposed. Far from it they point the same way.
class DriftTest final : public solver::Watcher {
 public:
  static bool suits(const plan::Plan& plan);
  explicit DriftTest(solver::RangeSolver& solver);

  void queue(const solver::Snapshot& now) override { now_ = now; }
  void collect(const solver::Position& position) override;

  std::vector<kernels::Array> state() const { return kept_; }
  /// Each member's, from -1 to 1: the mean cosine between its moves. Empty if too few were seen.
  std::vector<double> scores() const;
  static bool is_drifting(const std::vector<double>& scores);

 private:
  solver::Workspace& workspace_;
  std::vector<std::size_t> iterations_;  // after which the iterates are kept
  std::vector<kernels::Array> kept_;     // x and y at each
  solver::Snapshot now_;
};

}  // namespace siadmm::measure
