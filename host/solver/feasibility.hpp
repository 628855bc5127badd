#pragma once

#include "problem/model.hpp"

namespace siadmm::solver {

/// Refuses a problem that is proved infeasible or unbounded, before an iteration wanders on it. With a custom
/// penalty nothing can be proved, so if no answer is found it returns why. Otherwise it returns nothing.
std::string require_an_answer(const problem::Model& model);

}  // namespace siadmm::solver
