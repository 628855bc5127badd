// The float64 phases in which a row depends on others, so that PhaseQueue cannot fuse them. Backend says what
// each means. They only queue their work on the current device.
#pragma once

#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda::phases {

/// Throws unless this build has code that the current device can run.
void require_kernel_image();

/// The scratch holds tridiagonal_scratch(v) numbers.
void solve_tridiagonal(const DeviceLimits& limits, Array v, Array feedback, Array gain, double* scratch);
Index tridiagonal_scratch(Array v);

/// Backend::multiply for a machine without cuBLAS. It is much slower for large matrices.
void multiply(const DeviceLimits& limits, Array out, double scale, Array matrix, bool transposed, Array in,
              bool add);

void prox(const DeviceLimits& limits, Array v, const Penalty& penalty, Array step);
void add_penalty(const DeviceLimits& limits, Array totals, const Penalty& penalty, Array v);
void add_losses(const DeviceLimits& limits, Array totals, const LossFunction<double>& loss, Array margins,
                Array responses, Array weights);

}  // namespace siadmm::kernels::cuda::phases
