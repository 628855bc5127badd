// The float64 phases between the sampling loops. Backend says what each means. They only queue their work
// on the current device.
#pragma once

#include <span>

#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda::phases {

/// Throws unless this build has code that the current device can run.
void require_kernel_image();

void combine(const DeviceLimits& limits, Array out, std::span<const Term> terms);
void solve_tridiagonal(const DeviceLimits& limits, Array v, Array feedback, Array gain);
void prox(const DeviceLimits& limits, Array v, const Penalty& penalty, Array step);
void add_dot(const DeviceLimits& limits, Array totals, double scale, Array a, Array b);
void add_penalty(const DeviceLimits& limits, Array totals, const Penalty& penalty, Array v);

}  // namespace siadmm::kernels::cuda::phases
