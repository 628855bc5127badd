#include "kernels/cpu/shape.hpp"

#include <algorithm>
#include <bit>
#include <vector>

namespace siadmm::kernels::cpu {
namespace {

double real(Index count) { return static_cast<double>(count); }

/// The rule for single steps. Published bits depend on it, so it must never be tuned. It pairs tiles off.
Layout single_step_layout(const Batch& batch, Index normals, Index lanes, Index vector_bytes) {
  const Index blocks = counters_per_sample(normals);
  const Index tile_bytes = 4 * blocks * vector_bytes * (2 * batch.variants + 2);
  const double cache_penalty = tile_bytes <= (64 << 10) ? 1 : tile_bytes <= (256 << 10) ? 1.15 : 1.6;
  const auto pairs = [](Index tiles) { return real(ceil_div(tiles, 2)); };
  const double by_replications =
      pairs(ceil_div(batch.study_replications, lanes)) * real(blocks) * cache_penalty;
  const double by_segments = pairs(batch.study_replications) * (real(ceil_div(blocks, lanes)) + 2.5);
  return by_replications <= by_segments ? Layout::replications : Layout::segments;
}

/// One step of the whole study in some shape, as equal tasks. The unit of cost is drawing a vector of
/// features.
struct Estimate {
  Shape shape;
  Index tasks;
  double cost;

  double on(Index cores) const { return real(ceil_div(tasks, cores)) * cost; }
};

/// The constants are fitted to times on a Zen 3 core with AVX2.
class Estimator {
 public:
  Estimator(const Batch& batch, const Workload& workload, Index lanes, Index vector_bytes)
      : batch_(batch),
        workload_(workload),
        lanes_(lanes),
        vector_bytes_(vector_bytes),
        variants_(real(batch.variants)),
        rows_(4 * counters_per_sample(workload.normals)) {}

  Estimate by_replications() const {
    return {{Layout::replications}, ceil_div(batch_.study_replications, lanes_), tile(rows_, 1)};
  }

  Estimate by_segments() const {
    const double joining = 8 + 1.6 * variants_;
    const Index rows = 4 * ceil_div(rows_, 4 * lanes_);
    return {{Layout::segments}, batch_.study_replications, tile(rows, lanes_) + joining};
  }

  Estimate in_blocks() const {
    // A deeper block passes over the iterates less often, but pays for the products of more pairs of samples.
    const Index depth = std::max<Index>(lanes_, batch_.variants < 3 ? 8 : batch_.variants < 24 ? 16 : 32);
    const Index run_up = correlated_rows(workload_.correlation, batch_.single_precision, rows_);
    const Index segments = count_segments(run_up);
    const double drawn = real(rows_ + (segments - 1) * run_up);
    const double products = 3 * variants_ * (1 + 1 / real(depth)) + real(depth + lanes_) / 2;
    const double meeting = 5.5 + 0.2 * variants_;
    const double cost = (1.12 * drawn + kMultiplyAdd * products * real(rows_)) / real(lanes_) + meeting;
    return {{Layout::samples, depth, segments}, batch_.study_replications * segments, cost / real(segments)};
  }

 private:
  static constexpr double kMultiplyAdd = 0.03;

  /// How much slower a pass is than in the first cache, if it takes turns at `parts` of so many bytes.
  static double slowdown(Index bytes, Index parts) {
    if (bytes * parts > (1 << 20)) return bytes * parts > (8 << 20) ? 4 : 2.5;
    if (bytes * parts > (512 << 10)) return 1.8;
    if (bytes < (8 << 10)) return 1;
    return parts <= 2 ? 1.15 : bytes < (32 << 10) ? 1.4 : 1.8;
  }

  double tile(Index rows, Index coordinates_a_row) const {
    const double step =
        1.2 * workload_.step_instructions * slowdown(2 * rows * vector_bytes_, batch_.variants + 1);
    // A matrix's entry serves a whole vector of replications, but only one lane of segments.
    const Index coordinates = rows * coordinates_a_row;
    const double fetching = coordinates_a_row == 1 ? 1 : slowdown(rows * vector_bytes_, coordinates) + 0.5;
    const double products = workload_.dense_products * real(coordinates) * fetching;
    return real(rows) * (1 + variants_ * kMultiplyAdd * (step + products));
  }

  /// A segment should take long beside handing it to a thread, and beside drawing `run_up` rows again.
  Index count_segments(Index run_up) const {
    constexpr Index kMost = 128;
    const Index shortest = std::max(2 * kPanelRows, run_up) * (batch_.variants < 16 ? 8 : 2);
    const Index count = std::clamp<Index>(rows_ / shortest, 1, kMost);
    return static_cast<Index>(std::bit_floor(static_cast<std::uint64_t>(count)));  // as cores often are
  }

  Batch batch_;
  Workload workload_;
  Index lanes_;
  Index vector_bytes_;
  double variants_;
  Index rows_;
};

/// One shape must serve 2 cores and 64. Twice the speed on 64 is worth 12% more time on 2, which is the sixth
/// root.
double regret(const Estimate& estimate) {
  const double few = estimate.on(2);
  const double cubed = few * few * few;  // std::pow could round differently from one machine to the next
  return cubed * cubed * estimate.on(64);
}

}  // namespace

// The first harmonic steps overshoot by far, and a block would keep the rounding error of that excursion.
Workload workload_of(const GaussianLoop& loop) {
  return {.normals = loop.source.normals(),
          .correlation = loop.source.correlation,
          .step_instructions = 4,
          .dense_products = loop.curvature.dense() ? 1.0 : 0.0,
          .allows_blocks = loop.curvature.rows == 1 && loop.rule.shift > 0};
}

Workload workload_of(const SadmLoop& loop) { return {loop.source.normals(), loop.source.correlation, 11}; }

Workload workload_of(const DsaLoop& loop) { return {loop.source.normals(), loop.source.correlation, 4, 1.5}; }

Shape choose_shape(const Batch& batch, const Workload& workload, Index vector_bytes) {
  const Index lanes = vector_bytes / (batch.single_precision ? 4 : 8);
  if (batch.single_steps) return {single_step_layout(batch, workload.normals, lanes, vector_bytes)};
  const Estimator estimator(batch, workload, lanes, vector_bytes);
  std::vector estimates{estimator.by_replications(), estimator.by_segments()};
  if (workload.allows_blocks) estimates.push_back(estimator.in_blocks());
  return std::ranges::min(estimates, {}, regret).shape;
}

// Segments meet once a step, which costs as much as about a hundred coordinates. So short vectors go side by
// side, unless too many lanes would be empty.
Shape choose_shape(const Batch& batch, const MinibatchLoop& loop, Index lanes) {
  constexpr Index kCoordinatesAMeeting = 100;
  const Index normals = loop.source.normals();
  const Index reps = batch.study_replications;
  const double padding = static_cast<double>(ceil_div(reps, lanes) * lanes) / static_cast<double>(reps);
  if (normals <= kMinibatchPanelRows &&
      padding * static_cast<double>(normals) <= static_cast<double>(normals + kCoordinatesAMeeting))
    return {Layout::replications};
  return {Layout::segments, 1, loop.curvature.dense() ? 1 : ceil_div(normals, kMinibatchPanelRows * lanes)};
}

std::string describe(const Shape& shape) {
  switch (shape.layout) {
    case Layout::replications:
      return "single steps with a replication in each lane";
    case Layout::segments:
      return "single steps with a segment in each lane";
    case Layout::samples:
      break;
  }
  return "blocks of " + std::to_string(shape.depth) + " steps in " + std::to_string(shape.segments) +
         (shape.segments == 1 ? " segment" : " segments");
}

}  // namespace siadmm::kernels::cpu
