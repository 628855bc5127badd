// The Gaussian loop in blocks of steps. blocked_work.cuh has the method.
#pragma once

#include <optional>

#include "kernels/cuda/steppers.hpp"

namespace siadmm::kernels::cuda::blocked {

/// Workload::warm_up_panels, for a loop that is to be offered this shape.
std::optional<Index> warm_up_panels(const GaussianLoop& loop, bool single_precision);

int occupancy(bool single_precision, const Shape& shape, const Launch& size);

std::unique_ptr<PlannedStepper> stepper(const GaussianLoop& loop, const Site& site, const Plan& plan);

}  // namespace siadmm::kernels::cuda::blocked
