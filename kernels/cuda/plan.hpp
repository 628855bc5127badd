// How a sampling loop is laid out on a GPU. Plain C++: a plan can be made, printed and tested anywhere.
//
// A *quad* is four consecutive coordinates, which is what one Philox block yields. A *team* of threads takes
// a *job*, which is one replication and some of its variants, through a whole slice of steps. The
// exception is the blocked shape (blocked_layout.hpp).
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <ostream>
#include <vector>

#include "kernels/backend.hpp"

namespace siadmm::kernels::cuda {

inline constexpr int kWarpSize = 32;
inline constexpr int kSchedulers = 4;         // of a multiprocessor, on every card since Maxwell
inline constexpr int kMaxRegisterTeam = 256;  // leaves each thread all 255 registers
inline constexpr int kMaxTeam = 512;

/// The shared memory through which the warps of a team talk: two rounds of a double for each.
inline constexpr int kMailboxBytes = 2 * (kMaxTeam / kWarpSize) * static_cast<int>(sizeof(double));

struct DeviceLimits {
  int multiprocessors;
  Index shared_bytes;  // the most that a thread block can ask for
  Index grid_blocks;
  Index memory_bytes;
  Index cache_bytes;
  double hertz;
  double bytes_a_cycle;  // between the whole card and its memory
  double float64_slowdown;
};

/// What one step of a loop asks of a job.
struct Workload {
  Index quads;                // of one vector
  int draws = 0;              // Gaussian samples, each of which all the job's variants use
  int dense_products = 0;     // for each variant
  int vectors = 0;            // kept for the job
  int variant_vectors = 0;    // kept for each variant
  int register_variants = 0;  // how many variants fit in registers together; 0 if it needs memory
  std::optional<Index> warm_up_panels = {};  // redrawn before a segment, if the loop can be taken in blocks
};

/// Where a job's vectors are during a slice. The blocked shape leaves them in the batch's arrays.
enum class Storage : std::uint8_t { registers, shared, global, arrays };

/// Everything that decides a result's bits.
struct Shape {
  int threads;   // of a team: a power of two within a warp, or whole warps that make a thread block
  int quads;     // of a thread
  int variants;  // of a job
  Storage storage;

  bool spans_warps() const { return threads > kWarpSize; }
  bool in_blocks() const { return storage == Storage::arrays; }
};

struct Launch {
  Index blocks;
  int threads;
  Index shared_bytes = 0;
};

struct Plan {
  Shape shape;
  Index quads;  // of one vector
  Index jobs;
  Launch launch;
  Index spans = 1;            // the thread blocks of a job
  Index tile_quads = 0;       // what a thread keeps in shared or global memory
  Index workspace_bytes = 0;  // of global memory
  int resident = 0;           // thread blocks on a multiprocessor; 0 if it cannot hold one
  double seconds = 0;         // estimated, for every job to take a step
};

/// A team of kMaxTeam leaves a thread 128 registers, which is too few for float64.
constexpr int max_memory_team(bool single_precision) {
  return single_precision ? kMaxTeam : kMaxRegisterTeam;
}

/// The register tiles that are compiled. A team of several warps can add a warp, so it needs fewer sizes.
constexpr bool has_register_kernel(bool single_precision, bool spans_warps, int quads, int variants) {
  const int most = single_precision ? 4 : 2;
  if (variants > 1) return quads == most / 2;
  return spans_warps ? quads == most || quads == most / 2 : quads <= most;
}

/// The smallest team with at least that many threads, or else the largest there is.
int team_of_at_least(Index threads);

/// Enough teams for `jobs` jobs, as far as the grid allows: kernels stride over the rest.
Launch launch_for(Index jobs, int team, const DeviceLimits& limits);

/// How many thread blocks of a shape's kernel a multiprocessor holds at once.
using Occupancy = std::function<int(const Shape&, const Launch&)>;

/// Unless it is given, the shape depends on the study's size and never on the batch's, so a study run in
/// parts keeps its bits.
Plan make_plan(const Workload& workload, const Batch& batch, const DeviceLimits& limits,
               const Occupancy& occupancy, std::optional<Shape> shape = {});

/// Overrules make_plan, for tests and tuning. The chooser is given every shape that would work, the most
/// promising first. An empty one restores the default.
using ShapeChooser = std::function<Shape(const std::vector<Shape>&)>;
void set_shape_chooser(ShapeChooser chooser);

std::ostream& operator<<(std::ostream& out, const Shape& shape);
std::ostream& operator<<(std::ostream& out, const Plan& plan);

}  // namespace siadmm::kernels::cuda
