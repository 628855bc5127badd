#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

/// The settings that the request gave and that make no difference to its plan, each with the reason.
std::vector<UnusedSetting> find_unused(const Settings& request, const Plan& plan);

}  // namespace siadmm::plan
