// The paper's conditions, its constants and its rate of contraction.
#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

/// Exact ADMM contracts the squared G-norm by 1 / (1 + delta) a step. Empty where the theory gives no figure.
std::optional<double> guaranteed_delta(const problem::Model& model, const Splitting& splitting);

/// The rate that paces the schedule: the theory's, or a guess where it gives none.
double pacing_delta(const problem::Model& model, const Splitting& splitting);

/// The paper's M and K for a subproblem with constants c and L, run with steps gain / j.
std::array<double, 2> moment_and_floor(const problem::Loss& loss, double c, double l, double gain);

/// Adds a warning for each condition on the problem and the splitting that is broken.
void warn_of_broken_conditions(Plan& plan);

/// Adds one if the inner loops grow faster than the outer loop converges.
void warn_of_fast_schedule(Plan& plan);

}  // namespace siadmm::plan
