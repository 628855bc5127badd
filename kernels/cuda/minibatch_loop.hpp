// The inner loop in mini-batches. A thread holds a segment of consecutive coordinates of one member.
#pragma once

#include "kernels/cuda/steppers.hpp"

namespace siadmm::kernels::cuda {

/// How a member is cut up. It depends on the loop and the study, so a member's bits do not depend on its
/// batch.
struct MinibatchShape {
  explicit MinibatchShape(const MinibatchLoop& loop);

  /// Beyond this many normals, a member spans many warps, unless its H is dense.
  static constexpr Index kMostInAWarp = 2048;

  /// Where a batch's samples are drawn one by one, each so many of them get a warp, up to most_parts().
  static constexpr Index kSamplesOfAWarp = 1024;
  static Index most_parts(const Batch& batch);
  /// One launch draws at most so many of a member's samples, so that it stays short.
  static Index most_samples(const Batch& batch);

  int team;     // threads, within a warp
  int quads;    // of a thread
  Index spans;  // teams. With one, a whole slice is one launch; with more, a step is two
};

std::unique_ptr<Stepper> minibatch_stepper(const MinibatchLoop& loop, const Site& site);

}  // namespace siadmm::kernels::cuda
