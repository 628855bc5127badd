// How long a plan should take, from its instructions, bytes and launches. It has never been held against a
// card's clock.
#pragma once

#include "kernels/cuda/plan.hpp"

namespace siadmm::kernels::cuda {

/// The cycles in which every job of the plan takes one step.
double estimate_cycles(const Plan& plan, const Workload& workload, bool single_precision,
                       const DeviceLimits& limits);

}  // namespace siadmm::kernels::cuda
