#pragma once

#include "compat/defaults.hpp"
#include "plan/plan.hpp"

namespace siadmm::plan {

/// Decides what runs, from the problem, the request and a release's defaults alone. It draws no sample and
/// opens no back end. The variants differ only in the weight of their penalty. Refuses what is wrong.
Plan resolve(std::vector<problem::Model> variants, const Settings& request, const compat::Defaults& defaults);

/// Under the defaults that the request names.
inline Plan resolve(std::vector<problem::Model> variants, const Settings& request) {
  return resolve(std::move(variants), request, compat::defaults_named(request.defaults));
}

}  // namespace siadmm::plan
