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

/// A warning for each condition of the theory that is broken.
std::vector<std::string> broken_conditions(const problem::Model& model, const Splitting& splitting,
                                           const Settings& settings);

}  // namespace siadmm::plan
