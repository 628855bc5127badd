// A slot is a member of a back end's batch, which holds one fit after another.
#pragma once

#include "fit/pending_fit.hpp"
#include "solver/subproblem.hpp"

namespace siadmm::fitting {

/// A column for each slot. Slots beyond the fits repeat the last.
template <class ColumnOf>
Dense for_each_slot(Index rows, Index slots, std::span<const PendingFit> fits, const ColumnOf& column_of) {
  Dense values(rows, slots);
  for (Index slot = 0; slot < slots; ++slot)
    values.col(slot) = column_of(fits[std::min(slot, std::ssize(fits) - 1)]);
  return values;
}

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
