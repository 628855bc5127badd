#pragma once

#include "plan/method.hpp"

namespace siadmm::plan {

/// Fills in Plan::measures, once the method has decided.
void choose_measuring(Plan& plan, const compat::Defaults& defaults);

}  // namespace siadmm::plan
