#pragma once

#include <span>
#include <vector>

#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda {

/// Takes moments on the current device, and keeps them there until one copy brings them all back.
class MomentQueue {
 public:
  static constexpr Index kCapacity = 16;

  /// The rows of values that a launch takes.
  struct Rows {
    const double* values[kCapacity];
    double limits[kCapacity];
  };

  explicit MomentQueue(const Batch& batch);

  bool empty() const { return destinations_.empty(); }

  bool is_full() const { return std::ssize(destinations_) == kCapacity; }

  /// As Backend::moments, but the values are read only at the next launch(). It must not be full.
  void push(Array values, double limit, std::span<Moments> out);

  /// Takes the moments of all that were pushed since the last launch, together.
  void launch();

  /// After a launch: waits for all the device's work, and hands out the results.
  void deliver();

 private:
  Index replications_;
  Index variants_;
  Index runs_;  // of replications, which are merged first, a thread each
  Rows waiting_{};
  Index waiting_rows_ = 0;
  Buffer of_runs_;
  Buffer results_;
  std::vector<Moments> fetched_;
  std::vector<std::span<Moments>> destinations_;
};

}  // namespace siadmm::kernels::cuda
