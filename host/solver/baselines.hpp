// The methods that the paper sets beside SI-ADMM. They have no inner loop: an iteration is a stretch of
// steps.
#pragma once

#include "solver/algorithm.hpp"
#include "solver/job.hpp"

namespace siadmm::solver {

/// What in the model a baseline would ignore, or null if it can solve it.
const char* obstacle_to_sadm(const problem::Model& model);
const char* obstacle_to_dsa(const problem::Model& model);

/// Stochastic ADMM for the lasso: Ouyang et al.'s sadm0 and sadm0-avg, and Azadi and Sra's sadm1.
std::unique_ptr<Algorithm> make_sadm(Workspace& workspace, const Job& job, const kernels::Penalty& penalty);

/// Distributed stochastic approximation for the regression.
std::unique_ptr<Algorithm> make_dsa(Workspace& workspace, const Job& job);

}  // namespace siadmm::solver
