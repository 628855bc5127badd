// A row with a huge cell often plays no part at the solution: its label is so clearly right that it costs
// nothing, or its response is so far away that Huber's loss is straight. On the way there it swamps every
// step. So the problem is first solved without it, or with the response nearer.
#pragma once

#include "solver/direct_solver.hpp"

namespace siadmm::solver::newton {

using MakeSolver = std::function<std::unique_ptr<DirectSolver>(const problem::Model&)>;

/// Solves the model as `make` does. A row that turns out to matter is put back, so the answer is the model's
/// own.
std::unique_ptr<DirectSolver> with_outliers_tamed(const problem::Model& model, MakeSolver make);

}  // namespace siadmm::solver::newton
