// What the methods that are compared with SI-ADMM have in common.
#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

/// Gives the plan the constants of the paper's iteration, the method's own estimate, and a budget in samples.
/// A budget in outer iterations becomes the samples that SI-ADMM would draw, so one budget compares them.
void plan_beside_si_admm(Plan& plan, Estimate estimate);

/// Whether it is a Gaussian loss whose samples need no rotation, as the baselines' kernels require.
inline bool is_drawn_in_place(const problem::Loss* loss) {
  return loss != nullptr && loss->gaussian() != nullptr && loss->gaussian()->basis.is_scalar(1);
}

}  // namespace siadmm::plan
