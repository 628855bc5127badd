// Which way a problem is solved: in its own units or scaled, and by the paper's iteration or the adaptive
// method.
#pragma once

#include "solver/plan.hpp"

namespace siadmm::solver {

/// Returns the settings with `scale` and `adapt` filled in, and puts the models in the units that they say.
Settings choose_route(std::vector<problem::Model>& variants, Settings settings);

/// The plan of the adaptive method, which needs none of the model's constants.
Plan make_adaptive_plan(const problem::Model& model, const Settings& settings);

/// Where the settings have kept a problem from being scaled.
void warn_of_unlike_units(const problem::Model& model, Plan& plan);

/// Refuses an infeasible or unbounded problem, which the paper's iteration would run to the end of its
/// budget.
void require_an_answer(const problem::Model& model);

}  // namespace siadmm::solver
