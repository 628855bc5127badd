// What `paper` and `tuned` choose. `paper` is frozen.
#pragma once

#include "solver/plan.hpp"

namespace siadmm::solver {

double preset_rho(const problem::Model& model, Preset preset);

/// Fills in the inner loops' settings, and the estimate unless that depends on the budget. `delta` is the
/// theory's rate, or a stand-in for it.
void fill_from_preset(Settings& settings, const problem::Model& model, double delta);

bool preset_blocks(const Settings& given, Estimate estimate, Index n, std::size_t variants);

/// The estimate that a preset chose in 1.0.0.
Estimate unpooled_estimate(const problem::Model& model, const Settings& settings);
/// The estimate of SI-ADMM on a noisy problem, with this many samples.
Estimate tuned_estimate(const problem::Model& model, const Settings& settings, double samples);

/// The weight in the estimate of an iteration that drew `samples`, which made `drawn` in all.
double weight_of_samples(const problem::Model& model, const Plan& plan, double samples, double drawn,
                         double budget);

}  // namespace siadmm::solver
