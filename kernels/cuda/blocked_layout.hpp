// The sizes of the blocked shape, which takes kBlockSteps steps at once and lets a job span thread blocks.
//
// A *panel* is a block's samples on 32 coordinates. A warp takes a *segment* of consecutive panels, and a
// thread block takes a *span* of kSpanWarps segments.
#pragma once

#include "kernels/loops.hpp"

namespace siadmm::kernels::cuda {

inline constexpr int kPanelRows = static_cast<int>(kBlockSteps);  // a lane is a step, or a coordinate
inline constexpr int kPanelQuads = kPanelRows / 4;
inline constexpr int kSpanWarps = 4;
inline constexpr int kSpanThreads = kSpanWarps * kPanelRows;
inline constexpr int kSolveThreads = 256;

/// The Gram matrix is symmetric, so sample j needs its products with only this many that follow it,
/// cyclically.
inline constexpr int kGramBands = kPanelRows / 2;

/// The sums that a job needs for each step: the bands, then l . v and l . target for each variant, and l .
/// truth.
SIADMM_HOST_DEVICE constexpr int products_of(int variants) { return kGramBands + 2 * variants + 1; }

/// A warp's shared memory: a panel with a spare column, and its coordinates of each v and target.
SIADMM_HOST_DEVICE constexpr int quads_of_a_warp(int variants) {
  return kPanelQuads * (kPanelRows + 1 + 2 * variants);
}

/// The kernels that are compiled. The largest is what leaves a thread block within 64 KiB.
constexpr bool has_blocked_kernel(bool single_precision, int variants) {
  return variants == 1 || (single_precision ? variants == 4 || variants == 16 : variants == 8);
}
inline constexpr int kMaxBlockedVariants = 16;

}  // namespace siadmm::kernels::cuda
