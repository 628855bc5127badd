// The CUDA runtime with every call checked and every resource owned.
//
// The build gives each host thread its own default stream. So a thread's kernels, copies, cuBLAS and Thrust
// run in the order of its calls, and beside those of other threads.
#pragma once

#include <cuda_runtime.h>

#include <memory>
#include <string>
#include <string_view>

#include "kernels/cuda/plan.hpp"

namespace siadmm::kernels::cuda {

/// Unless all is well, throws a BackendError that names what was being done and says what to do about it.
void check(cudaError_t status, std::string_view doing);

/// The most shared memory that a thread block can have on the current device.
int most_shared_bytes();

#ifndef CUDA_API_PER_THREAD_DEFAULT_STREAM
#error "the default stream must be the thread's own"
#endif

class Device {
 public:
  /// Makes the device current.
  explicit Device(int ordinal);

  /// The current device belongs to the host thread, and others may change it between our calls. If another
  /// thread made the last call, this also waits for the work that it queued.
  void make_current() const;

  int ordinal() const { return ordinal_; }
  const DeviceLimits& limits() const { return limits_; }
  const std::string& description() const { return description_; }
  Index free_bytes() const;

 private:
  int ordinal_;
  mutable std::uint64_t last_thread_ = 0;
  DeviceLimits limits_{};
  std::string description_;
};

/// Uninitialised memory on the current device.
class Buffer {
 public:
  explicit Buffer(Index bytes = 0);

  template <class T>
  T* as() const {
    return static_cast<T*>(memory_.get());
  }

 private:
  struct Free {
    void operator()(void* memory) const { cudaFree(memory); }
  };
  std::unique_ptr<void, Free> memory_;
};

/// Memory that is allocated again only when more of it is needed. Its contents are not kept.
class Scratch {
 public:
  double* doubles(Index count) {
    if (count > held_) {
      buffer_ = Buffer(count * Index{sizeof(double)});
      held_ = count;
    }
    return buffer_.as<double>();
  }

 private:
  Buffer buffer_;
  Index held_ = 0;
};

template <class T>
void upload(T* to, const T* from, Index count) {
  if (count > 0) check(cudaMemcpy(to, from, count * sizeof(T), cudaMemcpyHostToDevice), "copying to the GPU");
}

template <class T>
void download(T* to, const T* from, Index count) {
  if (count > 0)
    check(cudaMemcpy(to, from, count * sizeof(T), cudaMemcpyDeviceToHost), "copying from the GPU");
}

}  // namespace siadmm::kernels::cuda
