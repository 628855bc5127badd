#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

/// Forms each block's subproblem and step rule. It fills in rho, Q and the inner loops' settings where they
/// are open, and adds a warning for each proximal term that it has to change.
Splitting make_splitting(const problem::Model& model, Settings& settings, std::vector<std::string>& warnings);

/// Its part for y, once rho is decided.
BlockPlan plan_y_block(const problem::Model& model, Settings& settings, std::vector<std::string>& warnings);

/// P or Q, in the model's units.
problem::Operator stated_proximal(const problem::Model& model, Side side, const Matrix& given);

}  // namespace siadmm::plan
