#pragma once

#include "require.hpp"
#include "siadmm/settings.hpp"

namespace siadmm::solver {

/// Refuses any setting that is wrong whatever the problem, naming its flag, its value and the rule.
void check_settings(const Settings& settings);

}  // namespace siadmm::solver
