// Found before the toolkit's header of this name. It keeps that header's declarations, and adds what nvcc
// would: the built-in variables, the intrinsics, and a launch that still knows the kernel's type.
#pragma once

#define cudaLaunchKernelEx cudaLaunchKernelExOfTheToolkit
#include_next <cuda_runtime.h>
#undef cudaLaunchKernelEx

#include <dlfcn.h>

#include <cmath>

#include "tests/simt/intrinsics.hpp"

#define __launch_bounds__(...)
#define dlopen siadmm::simt::open_library
#define dlsym siadmm::simt::find_symbol

inline void __syncthreads() { siadmm::simt::sync_block(); }
inline void __syncwarp(unsigned mask) { siadmm::simt::sync_warp(mask); }

template <class T>
T __shfl_sync(unsigned mask, T value, int source, int width = 32) {
  return siadmm::simt::shuffle(mask, value, (siadmm::simt::lane() & -width) + (source & (width - 1)));
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned distance, int width = 32) {
  const int lane = siadmm::simt::lane();
  const int back = static_cast<int>(distance);
  return siadmm::simt::shuffle(mask, value, (lane & (width - 1)) >= back ? lane - back : lane);
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int flipped) {
  return siadmm::simt::shuffle(mask, value, siadmm::simt::lane() ^ flipped);
}

inline void sincospi(double x, double* sine, double* cosine) { sincos(M_PI * x, sine, cosine); }

template <class Kernel>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*entry)(Kernel),
                               const Kernel& kernel) {
  return siadmm::simt::launch(*config, entry, kernel);
}

// The toolkit keeps these overloads for nvcc.

template <class Kernel>
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, void (*entry)(Kernel)) {
  return cudaFuncGetAttributes(attributes, reinterpret_cast<const void*>(entry));
}

template <class Kernel>
cudaError_t cudaFuncSetAttribute(void (*entry)(Kernel), cudaFuncAttribute attribute, int value) {
  return cudaFuncSetAttribute(reinterpret_cast<const void*>(entry), attribute, value);
}
