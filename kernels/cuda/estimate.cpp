// Instructions are a thread's, in round numbers, from the float32 machine code (scripts/gpu_report.py).
#include "kernels/cuda/estimate.hpp"

#include <cmath>

#include "kernels/cuda/blocked_layout.hpp"

namespace siadmm::kernels::cuda {
namespace {

constexpr double kCyclesOfALoneWarp = 4;  // from one instruction to the next that depends on it
constexpr double kCyclesOfALaunch = 6000;
constexpr double kMultiprocessorBytes = 64;  // the most that one can move in a cycle
constexpr double kCacheBytes = 32;           // what the L2 cache gives each when all of them ask

double real(Index count) { return static_cast<double>(count); }

/// The cycles that a lone warp takes for an instruction. Quads that it works on together fill each other's
/// waits.
double pace_of(int quads) { return kCyclesOfALoneWarp * (0.5 + 0.5 / quads); }

class Estimate {
 public:
  Estimate(const Plan& plan, const Workload& workload, bool single_precision, const DeviceLimits& limits)
      : plan_(plan),
        shape_(plan.shape),
        workload_(workload),
        limits_(limits),
        real_bytes_(single_precision ? 4 : 8),
        // About four instructions in five of a float64 kernel wait for the float64 units.
        slowdown_(single_precision ? 1 : std::max(2.0, 0.8 * limits.float64_slowdown)) {}

  Cycles tiled() const {
    const Index blocks = ceil_div(plan_.jobs * shape_.threads, plan_.launch.threads);
    const auto issuing_at = [&](double pace) {
      return issuing(step_instructions(), blocks, plan_.launch.threads, pace);
    };
    if (shape_.storage == Storage::registers) return {issuing_at(pace_of(shape_.quads))};
    if (shape_.storage == Storage::shared) return {issuing_at(kCyclesOfALoneWarp)};

    // A sample is written twice and read three times. Each pass waits for its loads, quad by quad.
    const double passes = 5 * workload_.vectors + 2 * workload_.variant_vectors * shape_.variants;
    const double bytes = passes * 4 * real_bytes_ * shape_.quads * plan_.launch.threads;
    return {issuing_at(2 * kCyclesOfALoneWarp), moving(bytes, blocks, real(plan_.workspace_bytes))};
  }

  Cycles blocked() const {
    // Float64 iterates and sums are read and written, and targets read.
    const double elements = 4 * real(plan_.quads) * shape_.variants;
    const Index blocks = plan_.jobs * plan_.spans;
    const double bytes = 40 * elements / real(plan_.spans);
    return {.issuing = issuing(sweep_instructions(), blocks, kSpanThreads, pace_of(2)) / kBlockSteps,
            .moving = moving(bytes, blocks, 24 * elements * real(plan_.jobs)) / kBlockSteps,
            .solving = issuing(solve_instructions(), plan_.jobs, kSolveThreads) / kBlockSteps,
            .launching = 2 * kCyclesOfALaunch / kBlockSteps};
  }

 private:
  double step_instructions() const {
    const bool in_registers = shape_.storage == Storage::registers;
    const double draw = in_registers ? 120 : 180;
    const double update = in_registers ? 16 : 70;
    const double product = 24 * real(workload_.quads) * workload_.dense_products;
    const double quad = draw * workload_.draws + shape_.variants * (update + product);
    const double exchange = 5 * std::log2(std::min(shape_.threads, kWarpSize)) +
                            (shape_.spans_warps() ? 20 + shape_.threads / 16 : 0);
    return (in_registers ? 60 : 160) + shape_.quads * quad + (workload_.draws + shape_.variants) * exchange;
  }

  double sweep_instructions() const {
    constexpr double kBothDraws = 270;
    const double quad = kBothDraws + 130 + 23 * shape_.variants;
    const auto warm_up = clamp_between<Index>(plan_.quads - shape_.quads, 0,
                                              kPanelQuads * workload_.warm_up_panels.value_or(0));
    return 450 + shape_.quads * quad + real(warm_up) * kBothDraws;
  }

  double solve_instructions() const {
    const Index rounds = ceil_div(Index{products_of(shape_.variants)} * kPanelQuads, kSolveThreads);
    const Index turns = ceil_div(shape_.variants, kSolveThreads / kWarpSize);
    const double busy = std::min(1.0, real(shape_.variants) * kWarpSize / kSolveThreads);
    const bool full = plan_.jobs > limits_.multiprocessors;  // then an idle warp's turns go to other jobs
    return real(200 + 10 * rounds * plan_.spans) + real(turns) * (200 + 40 * kBlockSteps) * (full ? busy : 1);
  }

  double blocks_of_the_busiest(Index blocks) const { return real(ceil_div(blocks, limits_.multiprocessors)); }

  /// A multiprocessor is held up by its schedulers, or, with few warps resident, by each warp's own pace.
  double issuing(double instructions, Index blocks, int threads, double pace = kCyclesOfALoneWarp) const {
    const double own = blocks_of_the_busiest(blocks);
    const double waves = std::max(1.0, own / plan_.resident);
    return instructions * std::max(slowdown_ * own * threads / (kWarpSize * kSchedulers), pace * waves);
  }

  double moving(double bytes_of_a_block, Index blocks, double working_set) const {
    const bool cached = working_set <= real(limits_.cache_bytes);
    const double of_the_card = cached ? kCacheBytes * limits_.multiprocessors : limits_.bytes_a_cycle;
    return bytes_of_a_block *
           std::max(real(blocks) / of_the_card, blocks_of_the_busiest(blocks) / kMultiprocessorBytes);
  }

  const Plan& plan_;
  const Shape& shape_;
  const Workload& workload_;
  const DeviceLimits& limits_;
  double real_bytes_;
  double slowdown_;
};

}  // namespace

Cycles estimate_cycles(const Plan& plan, const Workload& workload, bool single_precision,
                       const DeviceLimits& limits) {
  const Estimate estimate(plan, workload, single_precision, limits);
  return plan.shape.in_blocks() ? estimate.blocked() : estimate.tiled();
}

}  // namespace siadmm::kernels::cuda
