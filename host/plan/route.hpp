// Which way a problem is solved: by the paper's iteration or the adaptive method, and in its own units or
// scaled. docs/problems.md has the same rules as a table.
#pragma once

#include "plan/method.hpp"

namespace siadmm::plan {

/// The request with `adapt` and `reps` decided, and whatever an earlier release's defaults fill in.
Settings choose_route(const std::vector<problem::Model>& variants, Settings request,
                      const compat::Defaults& defaults);

/// Decides `scale`, and returns the models as the method is to see them.
std::vector<problem::Model> in_working_units(std::vector<problem::Model> variants, Settings& settings);

/// For a problem that is not scaled.
void warn_of_unlike_units(const problem::Model& model, std::vector<std::string>& warnings);

}  // namespace siadmm::plan
