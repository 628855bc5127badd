#include "fit/admm_steps.hpp"

namespace siadmm::fitting {

using kernels::Array;

SlotPenaltyStep::SlotPenaltyStep(solver::Workspace& workspace, const Design& design, double rho)
    : workspace_(workspace),
      step_(workspace.upload(Vector::Constant(1, 1 / rho))),
      elastic_net_{kernels::PenaltyKind::elastic_net, workspace.iterate(design.size()),
                   workspace.iterate(design.size())} {
  if (!design.positive) return;
  at_least_zero_ = {.kind = kernels::PenaltyKind::box,
                    .lower = workspace.upload(Vector::Zero(1)),
                    .upper = workspace.upload(Vector::Constant(1, HUGE_VAL))};
}

void SlotPenaltyStep::load(std::span<const PendingFit> fits) {
  const auto write = [&](Array array, Vector PenaltyWeights::*part) {
    workspace_.backend().write(array, for_each_slot(array.rows, array.cols, fits, [&](const PendingFit& fit) {
                                        return fit.penalty().*part;
                                      }).data());
  };
  write(elastic_net_.l1, &PenaltyWeights::l1);
  write(elastic_net_.l2, &PenaltyWeights::l2);
}

bool SlotPenaltyStep::solve(Array /*current*/, Array target, Array out, solver::Draws /*draws*/,
                            const solver::Heartbeat& /*heartbeat*/) {
  workspace_.combine(out, {{1, target, step_}});
  workspace_.backend().prox(out, elastic_net_, step_);
  if (at_least_zero_) workspace_.backend().prox(out, *at_least_zero_, step_);
  return true;
}

}  // namespace siadmm::fitting
