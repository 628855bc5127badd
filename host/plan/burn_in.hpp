// How many samples the iterates need to reach the solution's neighbourhood, judged from the constants alone.
#pragma once

#include "solver/plan.hpp"

namespace siadmm::solver {

/// J, the samples in which the inner steps cover some time constants of their slowest direction. It grows
/// with n. It is 0 if no block is strongly convex.
double journey(const problem::Model& model);

/// A budget of which most is left when they have arrived.
double ample_samples(const problem::Model& model);

/// Under a budget in samples, so that the outer loop keeps up with the pool.
double longest_pooled_loop(const problem::Model& model, const Plan& plan, double budget);

/// Sets the plan's `samples_needed` and warns, if its budget ends before the inner steps or the outer loop
/// can have arrived.
void warn_of_short_budget(const problem::Model& model, Plan& plan, bool pools_if_ample);

}  // namespace siadmm::solver
