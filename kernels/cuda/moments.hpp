#pragma once

#include <span>
#include <vector>

#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda {

/// Takes moments on the current device, and keeps them there until one copy brings them all back.
class MomentQueue {
 public:
  explicit MomentQueue(const Batch& batch);

  bool empty() const { return destinations_.empty(); }

  /// As Backend::moments. It waits only if kCapacity results are already queued.
  void push(Array values, double limit, std::span<Moments> out);

  /// Waits for all the device's work, and hands out the results.
  void deliver();

 private:
  static constexpr Index kCapacity = 16;

  Index replications_;
  Index variants_;
  Index runs_;  // of replications, which are merged first, a thread each
  Buffer of_runs_;
  Buffer results_;
  std::vector<Moments> fetched_;
  std::vector<std::span<Moments>> destinations_;
};

}  // namespace siadmm::kernels::cuda
