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

using kernels::Array;

/// The prox of each slot's own penalty.
class SlotPenaltyStep final : public solver::Subproblem {
 public:
  SlotPenaltyStep(solver::Workspace& workspace, const Design& design, double rho)
      : workspace_(workspace),
        step_(workspace.upload(Vector::Constant(1, 1 / rho))),
        elastic_net_{kernels::PenaltyKind::elastic_net, workspace.iterate(design.size()),
                     workspace.iterate(design.size())} {
    if (!design.positive) return;
    at_least_zero_ = {.kind = kernels::PenaltyKind::box,
                      .lower = workspace.upload(Vector::Zero(1)),
                      .upper = workspace.upload(Vector::Constant(1, HUGE_VAL))};
  }

  void load(std::span<const PendingFit> fits) {
    const auto write = [&](Array array, Vector PenaltyWeights::*part) {
      workspace_.backend().write(array,
                                 for_each_slot(array.rows, array.cols, fits, [&](const PendingFit& fit) {
                                   return fit.penalty().*part;
                                 }).data());
    };
    write(elastic_net_.l1, &PenaltyWeights::l1);
    write(elastic_net_.l2, &PenaltyWeights::l2);
  }

  bool solve(Array /*current*/, Array target, Array out, solver::Draws /*draws*/,
             const solver::Heartbeat& /*heartbeat*/) override {
    workspace_.combine(out, {{1, target, step_}});
    workspace_.backend().prox(out, elastic_net_, step_);
    if (at_least_zero_) workspace_.backend().prox(out, *at_least_zero_, step_);
    return true;
  }

 private:
  solver::Workspace& workspace_;
  kernels::Array step_;
  kernels::Penalty elastic_net_;
  std::optional<kernels::Penalty> at_least_zero_;
};

}  // namespace siadmm::fitting
