// From a block's products to its weights: a thread block for each job, a warp for each variant.
#pragma once

#include "kernels/cuda/blocked_work.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
struct SolveBlock {
  static constexpr int kMaxThreads = kSolveThreads;

  BlockedWork<Real> work;
  StepRule rule;
  Slice block;
  Response<Real> response;

  __device__ __forceinline__ void operator()() const {
    const BlockTeam team(kSolveThreads);
    const WarpTeam lanes = team.warp();
    auto* totals = reinterpret_cast<Quad<Real>*>(shared_memory);
    for_each_job(team, work.plan.jobs, [&](Index job) {
      add_up_spans(team, job, totals);
      team.sync();
#pragma unroll 1
      for (int v = team.rank() / kWarpSize; v < work.plan.shape.variants; v += kSolveThreads / kWarpSize) {
        entry(work.weights_for(job), v * kPanelRows + lanes.rank()) = weight(lanes, job, v, totals);
      }
      team.sync();
    });
  }

 private:
  __device__ __forceinline__ void add_up_spans(const BlockTeam& team, Index job, Quad<Real>* totals) const {
    const int quads = products_of(work.plan.shape.variants) * kPanelQuads;
#pragma unroll 1
    for (int q = team.rank(); q < quads; q += team.size()) {
      const Quad<Real>* of_spans = work.products_from(job, 0) + q;
      Quad<Real> total{};
#pragma unroll 8
      for (Index span = 0; span < work.plan.spans; ++span) add(total, of_spans[span * quads]);
      totals[q] = total;
    }
  }

  /// l_i . l_j, for i < j.
  __device__ static Real gram(Quad<Real>* totals, int i, int j) {
    const int band = j - i;
    return entry(totals,
                 band <= kGramBands ? (band - 1) * kPanelRows + i : (kPanelRows - band - 1) * kPanelRows + j);
  }

  /// Lane j tracks l_j . v, and the weight of l_j in v, through the same steps that v would take. Nothing is
  /// divided by 1 - length * rho, which may be 0.
  __device__ __forceinline__ Real weight(const WarpTeam& lanes, Index job, int v, Quad<Real>* totals) const {
    const int j = lanes.rank();
    const Real own_length = rule.length<Real>(block.first_step + j);
    const Real noise = response.noise(work.source.noise(work.stream(job), block.first_sample + j));
    const Real latent = entry(totals, (products_of(work.plan.shape.variants) - 1) * kPanelRows + j) + noise;
    const Real along_target = entry(totals, (kGramBands + 2 * v + 1) * kPanelRows + j);
    Real along_v = entry(totals, (kGramBands + 2 * v) * kPanelRows + j);
    Real in_v = 0;
#pragma unroll 1
    for (int i = 0; i < block.steps; ++i) {
      const Real length = lanes.from_rank(own_length, i);
      const Real scaled_slope = length * lanes.from_rank(response.slope(along_v - noise, latent), i);
      if (j > i) {
        along_v =
            inner_step(along_v, work.rho * along_v, along_target, length, scaled_slope, gram(totals, i, j));
      } else {
        in_v = j == i ? -scaled_slope : in_v - length * work.rho * in_v;
      }
    }
    return in_v;
  }
};

}  // namespace siadmm::kernels::cuda
