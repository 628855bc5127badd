// How a loop is laid out in vectors and shared among threads. The bits depend on that, so the choice looks at
// the problem alone: never at the threads, nor at the part of the study that a batch holds.
#pragma once

#include <cstdint>
#include <string>

#include "kernels/backend.hpp"

namespace siadmm::kernels::cpu {

/// What the lanes of a vector hold. Each lane runs down consecutive coordinates, so one sampler serves all.
enum class Layout : std::uint8_t {
  replications,  // each lane is a replication: no traffic between lanes, but a tile is lanes x n numbers
  segments,      // each lane is a stretch of one replication: a small tile, joined up once a sample
  samples,       // each lane is a sample of one replication, whose steps are taken in blocks
};

struct Shape {
  Layout layout = Layout::replications;
  /// The steps in a block, which divide kBlockSteps. It is raised to a whole vector.
  Index depth = 1;
  /// The stretches of coordinates that a block is cut into, each of which any thread may run.
  Index segments = 1;
};

/// Coordinates of a block that are drawn and multiplied together, in the first cache.
inline constexpr Index kPanelRows = 96;

/// The most rows in a panel of a mini-batch step, unless H is dense. A panel's vectors fit the second cache.
inline constexpr Index kMinibatchPanelRows = 512;

/// What the choice knows of a loop.
struct Workload {
  Index normals = 1;
  double correlation = 0;
  double step_instructions = 0;  // for a vector of one variant's coordinates
  double dense_products = 0;     // for each sample drawn
  bool allows_blocks = false;
};

Workload workload_of(const GaussianLoop& loop);
Workload workload_of(const SadmLoop& loop);
Workload workload_of(const DsaLoop& loop);

Shape choose_shape(const Batch& batch, const Workload& workload, Index vector_bytes);

/// Its `segments` are the panels.
Shape choose_shape(const Batch& batch, const MinibatchLoop& loop, Index lanes);

/// Such as "blocks of 32 steps in 4 segments".
std::string describe(const Shape& shape);

}  // namespace siadmm::kernels::cpu
