// The methods that the paper sets beside SI-ADMM. They have no inner loop: an iteration is the steps between
// two measurements.
#pragma once

#include "solver/algorithm.hpp"

namespace siadmm::solver {

/// Stochastic ADMM for the lasso: Ouyang et al.'s sadm0 and sadm0-avg, and Azadi and Sra's sadm1.
std::unique_ptr<Algorithm> make_sadm(Workspace& workspace, const kernels::SadmRule& rule,
                                     std::span<const problem::Model> variants,
                                     const kernels::Penalty& penalty);

/// Distributed stochastic approximation for the regression.
std::unique_ptr<Algorithm> make_dsa(Workspace& workspace, double ball, const problem::Model& model);

}  // namespace siadmm::solver
