// The paper's conditions and its rate of contraction.
#pragma once

#include "solver/plan.hpp"

namespace siadmm::solver {

/// A guess at the rate, which paces the schedule where the theory gives none.
double nominal_delta(const problem::Model& model, const Plan& plan);

/// Exact ADMM contracts the squared G-norm by 1 / (1 + delta) a step. Empty where the theory gives no figure.
std::optional<double> guaranteed_delta(const problem::Model& model, const Plan& plan);

/// A warning for each condition of the theory that the plan breaks.
std::vector<std::string> broken_conditions(const problem::Model& model, const Plan& plan);

}  // namespace siadmm::solver
