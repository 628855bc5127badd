#pragma once

#include "problem/model.hpp"

namespace siadmm::solver {

/// Refuses an infeasible or unbounded problem, which the paper's iteration would run to the end of its
/// budget.
void require_an_answer(const problem::Model& model);

}  // namespace siadmm::solver
