#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

/// Why `saa` cannot solve the model, or null.
const char* obstacle_to_sample_average(const problem::Model& model);

/// After the schedule, which says how many samples there are.
void plan_sample_average(Plan& plan);

}  // namespace siadmm::plan
