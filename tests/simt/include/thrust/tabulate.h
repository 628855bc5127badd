// Thrust's sequential system stands in for its CUDA one, and each call counts as a launch.
#pragma once

#include <cuda_runtime.h>
#include <thrust/execution_policy.h>
#include <thrust/system_error.h>

#include_next <thrust/tabulate.h>

#include "tests/simt/machine.hpp"
#include "tests/simt/memory.hpp"

THRUST_NAMESPACE_BEGIN

namespace cuda {
inline constexpr struct NoSync { } par_nosync; }  // namespace cuda

template <class T, class Operation>
void tabulate_on_the_double(cuda::NoSync /*policy*/, T* first, T* last, const Operation& operation) {
  const auto turn = siadmm::simt::take_turn();
  if (const cudaError_t error = siadmm::simt::enter_call()) throw system_error(error, generic_category());
  ++siadmm::simt::machine().counts.launches;
  const siadmm::simt::DeviceAccess access;
  tabulate(seq, first, last, operation);
}

THRUST_NAMESPACE_END

#define tabulate tabulate_on_the_double
