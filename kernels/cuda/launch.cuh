// A kernel is a value: its members are the arguments, operator() is a thread's work, and kMaxThreads bounds
// its thread block.
#pragma once

#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda {

/// Launch::shared_bytes of it. No kernel has any other shared memory.
extern __shared__ __align__(16) unsigned char shared_memory[];

/// The thread blocks that a multiprocessor must have registers for. A kernel that sets kFitsSixteenWarps is
/// held to 128 a thread. Any other gets all that it wants: without a bound, ptxas would spill to make room
/// for more blocks.
template <class Kernel>
constexpr int least_resident_blocks() {
  constexpr int kSixteenWarps = 16 * kWarpSize;
  if constexpr (requires { Kernel::kFitsSixteenWarps; }) {
    return Kernel::kFitsSixteenWarps ? kSixteenWarps / Kernel::kMaxThreads : 1;
  } else {
    return 1;
  }
}

template <class Kernel>
__global__ void __launch_bounds__(Kernel::kMaxThreads, least_resident_blocks<Kernel>())
    run_kernel(const __grid_constant__ Kernel kernel) {
  kernel();
}

/// The limit belongs to the kernel and not to the host thread, so every thread sets the same one.
template <class Kernel>
void allow_shared_memory(const Launch& size) {
  constexpr Index kSharedWithoutAsking = 48 << 10;
  if (size.shared_bytes <= kSharedWithoutAsking) return;
  const auto entry = &run_kernel<Kernel>;
  check(cudaFuncSetAttribute(entry, cudaFuncAttributeMaxDynamicSharedMemorySize, most_shared_bytes()),
        "reserving shared memory");
}

/// How many thread blocks of this size a multiprocessor of the current device holds at once.
template <class Kernel>
int resident_blocks(const Launch& size) {
  allow_shared_memory<Kernel>(size);
  const auto entry = &run_kernel<Kernel>;
  int blocks = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, entry, size.threads, size.shared_bytes),
        "asking for a kernel's occupancy");
  return blocks;
}

/// Queues the kernel. A fault inside it is reported by the next call that waits.
template <class Kernel>
void launch(const Kernel& kernel, const Launch& size) {
  if (size.blocks == 0) return;
  allow_shared_memory<Kernel>(size);
  const auto entry = &run_kernel<Kernel>;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(size.blocks));
  config.blockDim = dim3(size.threads);
  config.dynamicSmemBytes = size.shared_bytes;
  check(cudaLaunchKernelEx(&config, entry, kernel), "launching a kernel");
}

}  // namespace siadmm::kernels::cuda
