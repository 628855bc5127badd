#pragma once

#include "report/heat_map.hpp"
#include "report/sweep_view.hpp"

namespace siadmm::report {

/// Recovery over the samples per coordinate and the density, if the sweep varies both: of the truth, which is
/// the phase diagram, and of the support of x*.
std::vector<HeatMap> recovery_maps(const SweepResult& sweep, const SweepView& view);

}  // namespace siadmm::report
