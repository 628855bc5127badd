// How long a plan should take, from its instructions, bytes and launches. It has never been held against a
// card's clock.
#pragma once

#include <algorithm>

#include "kernels/cuda/plan.hpp"

namespace siadmm::kernels::cuda {

/// The cycles in which every job of a plan takes one step.
struct Cycles {
  double issuing;        // instructions
  double moving = 0;     // bytes, at the same time
  double solving = 0;    // between the sweeps of the blocked shape
  double launching = 0;  // nothing for a team, whose one launch serves a whole slice

  double total() const { return std::max(issuing, moving) + solving + launching; }
};

Cycles estimate_cycles(const Plan& plan, const Workload& workload, bool single_precision,
                       const DeviceLimits& limits);

}  // namespace siadmm::kernels::cuda
