// One pass over the coordinates, which ends one block of steps and begins the next. The iterates are read
// and written once. Samples are drawn for each of their two uses, which costs less than storing them.
#pragma once

#include <algorithm>

#include "kernels/cuda/blocked_work.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
struct Sweep {
  BlockedWork<Real> work;
  Array iterate;
  Array target;
  Array sum;
  Slice ending;       // no steps in a slice's first sweep
  Slice beginning;    // or in its last
  double share;       // of the block that ends, in the sum
  Real total_length;  // of that block
};

/// A warp's part of a sweep. A lane is a step while it draws and multiplies, and a coordinate in between.
template <class Real, int Variants>
class Segment {
 public:
  static constexpr int kProducts = products_of(Variants);

  struct Memory {
    Panel<Real> samples;
    Quad<Real> vectors[2 * Variants][kPanelQuads];
  };
  static_assert(sizeof(Memory) == quads_of_a_warp(Variants) * sizeof(Quad<Real>));
  static_assert(kProducts * kPanelQuads <= quads_of_a_warp(Variants));

  __device__ Segment(const Sweep<Real>& sweep, Index job, Memory& memory)
      : sweep_(sweep), job_(job), memory_(memory) {
    const Batch& batch = sweep.work.batch;
    const Index first_variant = job / batch.replications * Variants;
    variants_ = static_cast<int>(clamp_between<Index>(batch.variants - first_variant, 0, Variants));
    first_element_ = (first_variant * batch.replications + job % batch.replications) * sweep.iterate.rows;
  }

  __device__ __forceinline__ void run(Index first_panel, Index end_panel) {
    if (first_panel >= end_panel) return;
    const bool ends = sweep_.ending.steps > 0;
    const bool begins = sweep_.beginning.steps > 0;
    PanelSampler<Real> old_sample = sampler(sweep_.ending);
    PanelSampler<Real> new_sample = sampler(sweep_.beginning);
    if (ends) old_sample.warm_up(first_panel);
    if (begins) new_sample.warm_up(first_panel);
#pragma unroll 1
    for (Index panel = first_panel; panel < end_panel; ++panel) {
      if (ends) old_sample.draw(panel, lanes_.rank(), memory_.samples);
      lanes_.sync();
#pragma unroll 1
      for (int first = 0; first < Variants; first += kGroup)
        advance(panel * kPanelRows + lanes_.rank(), first, ends);
      lanes_.sync();
      if (!begins) continue;
      new_sample.draw(panel, lanes_.rank(), memory_.samples);
      lanes_.sync();
      multiply();
      if (sweep_.work.truth != nullptr) multiply_truth(sweep_.work.truth + panel * kPanelQuads);
      lanes_.sync();
    }
  }

  /// Overwrites the warp's memory with its products, laid out [product][step].
  __device__ __forceinline__ void publish() const {
    auto* out = reinterpret_cast<Quad<Real>*>(&memory_);
#pragma unroll
    for (int p = 0; p < kProducts; ++p) entry(out + p * kPanelQuads, lanes_.rank()) = products_[p];
  }

 private:
  /// The variants that advance together; more would crowd the registers.
  static constexpr int kGroup = Variants > 4 ? 4 : std::min(Variants, 2);

  __device__ PanelSampler<Real> sampler(const Slice& block) const {
    return {sweep_.work.source, sweep_.work.stream(job_), block.first_sample + lanes_.rank()};
  }

  /// Brings one coordinate of a group of variants to the end of the block, and leaves it for multiply(). All
  /// the loads come before the first use of any, so that they are in flight together.
  __device__ __forceinline__ void advance(Index row, int first, bool ends) {
    const Index stride = sweep_.work.batch.replications * sweep_.iterate.rows;
    const Index element = first_element_ + first * stride + row;
    const int existing = row < sweep_.iterate.rows ? variants_ - first : 0;
    const bool sums = ends && !sweep_.sum.empty();
    double iterates[kGroup] = {};
    double targets[kGroup] = {};
    double sum[kGroup] = {};
#pragma unroll
    for (int v = 0; v < kGroup; ++v) {
      if (v >= existing) continue;
      iterates[v] = sweep_.iterate.data[element + v * stride];
      targets[v] = sweep_.target.data[element + v * stride];
      if (sums) sum[v] = sweep_.sum.data[element + v * stride];
    }
    Real moves[kGroup] = {};
    if (ends) weigh_samples(first, moves);
#pragma unroll
    for (int v = 0; v < kGroup; ++v) {
      auto iterate = static_cast<Real>(iterates[v]);
      const auto target = static_cast<Real>(targets[v]);
      if (ends && v < existing) {
        iterate += sweep_.total_length * (target - sweep_.work.rho * iterate) + moves[v];
        sweep_.iterate.data[element + v * stride] = iterate;
        if (sums) sweep_.sum.data[element + v * stride] = sum[v] + sweep_.share * iterate;
      }
      entry(memory_.vectors[2 * (first + v)], lanes_.rank()) = iterate;
      entry(memory_.vectors[2 * (first + v) + 1], lanes_.rank()) = target;
    }
  }

  __device__ __forceinline__ void weigh_samples(int first, Real (&moves)[kGroup]) const {
    const Quad<Real>* weights = sweep_.work.weights_for(job_) + Index{first} * kPanelQuads;
#pragma unroll 2
    for (int q = 0; q < kPanelQuads; ++q) {
      Quad<Real> features;
      for (int k = 0; k < 4; ++k) features[k] = memory_.samples(lanes_.rank(), 4 * q + k);
#pragma unroll
      for (int v = 0; v < kGroup; ++v) add_dot(moves[v], features, weights[v * kPanelQuads + q]);
    }
  }

  __device__ __forceinline__ void multiply() {
#pragma unroll 1
    for (int q = 0; q < kPanelQuads; ++q) {
      const Quad<Real>* samples = memory_.samples.quads[q];
      const Quad<Real> own = samples[lanes_.rank()];
#pragma unroll
      for (int band = 0; band < kGramBands; ++band) {
        add_dot(products_[band], own, samples[(lanes_.rank() + band + 1) % kPanelRows]);
      }
#pragma unroll
      for (int p = 0; p < 2 * Variants; ++p) add_dot(products_[kGramBands + p], own, memory_.vectors[p][q]);
    }
  }

  __device__ __forceinline__ void multiply_truth(const Quad<Real>* truth) {
#pragma unroll 1
    for (int q = 0; q < kPanelQuads; ++q)
      add_dot(products_[kProducts - 1], memory_.samples.quads[q][lanes_.rank()], truth[q]);
  }

  __device__ __forceinline__ static void add_dot(Real& total, const Quad<Real> a, const Quad<Real> b) {
    for (int k = 0; k < 4; ++k) total += a[k] * b[k];
  }

  const Sweep<Real>& sweep_;
  Index job_;
  Memory& memory_;
  WarpTeam lanes_{kWarpSize};
  int variants_;  // the last job of a replication may have fewer
  Index first_element_;
  Real products_[kProducts] = {};
};

/// A thread block for each span of each job.
template <class Real, int Variants>
struct SweepKernel {
  static constexpr int kMaxThreads = kSpanThreads;
#if !defined(__CUDA_ARCH__) || __CUDA_ARCH__ / 100 != 10  // the PTX of compute_100 spills at 128 registers
  static constexpr bool kFitsSixteenWarps = sizeof(Real) == sizeof(float) && Variants <= 4;
#endif

  Sweep<Real> sweep;

  __device__ __forceinline__ void operator()() const {
    using Own = Segment<Real, Variants>;
    const Plan& plan = sweep.work.plan;
    const BlockTeam team(kSpanThreads);
    const int warp = team.rank() / kWarpSize;
    const Index length = plan.shape.quads / kPanelQuads;
    const Index panels = ceil_div(plan.quads, kPanelQuads);
    for_each_job(team, plan.jobs * plan.spans, [&](Index task) {
      const Index job = task / plan.spans;
      const Index span = task % plan.spans;
      const Index first = (span * kSpanWarps + warp) * length;
      Own segment(sweep, job, reinterpret_cast<typename Own::Memory*>(shared_memory)[warp]);
      segment.run(first, first + length < panels ? first + length : panels);
      if (sweep.beginning.steps == 0) return;
      segment.publish();
      team.sync();
      add_up_segments(team, sweep.work.products_from(job, span));
      team.sync();
    });
  }

 private:
  __device__ __forceinline__ static void add_up_segments(const BlockTeam& team, Quad<Real>* out) {
    const auto* of_segments = reinterpret_cast<const Quad<Real>*>(shared_memory);
#pragma unroll 1
    for (int q = team.rank(); q < products_of(Variants) * kPanelQuads; q += team.size()) {
      Quad<Real> total{};
      for (int warp = 0; warp < kSpanWarps; ++warp)
        add(total, of_segments[warp * quads_of_a_warp(Variants) + q]);
      out[q] = total;
    }
  }
};

}  // namespace siadmm::kernels::cuda
