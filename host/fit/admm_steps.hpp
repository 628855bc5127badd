// ADMM's two steps for slots that hold one fit after another, so that the table goes to the back end once.
#pragma once

#include "fit/pending_fit.hpp"
#include "solver/subproblem.hpp"

namespace siadmm::fitting {

/// As solver::TableStep, on each slot's own weights.
class SlotLossStep final : public solver::Subproblem {
 public:
  SlotLossStep(solver::Workspace& workspace, const Design& design, double rho);

  /// Slots beyond the fits repeat the last.
  void load(std::span<const PendingFit> fits);
  Index steps() const { return steps_; }

  bool solve(kernels::Array current, kernels::Array target, kernels::Array out, solver::Draws draws,
             const solver::Heartbeat& heartbeat) override;

 private:
  solver::Workspace& workspace_;
  const Design& design_;
  double rho_;
  Vector row_squares_;
  solver::Map features_;
  kernels::Array responses_;
  kernels::Array weights_;
  kernels::Array cumulative_;
  kernels::Array residuals_;
  kernels::Array mean_residual_;
  kernels::Array correction_;
  kernels::Array sum_;
  double length_ = 0;
  Index steps_ = 0;
  std::optional<solver::SlicedLoop> loop_;
};

/// The prox of each slot's own penalty.
class SlotPenaltyStep final : public solver::Subproblem {
 public:
  SlotPenaltyStep(solver::Workspace& workspace, const Design& design, double rho);

  void load(std::span<const PendingFit> fits);

  bool solve(kernels::Array current, kernels::Array target, kernels::Array out, solver::Draws draws,
             const solver::Heartbeat& heartbeat) override;

 private:
  solver::Workspace& workspace_;
  kernels::Array step_;
  kernels::Penalty elastic_net_;
  std::optional<kernels::Penalty> at_least_zero_;
};

}  // namespace siadmm::fitting
