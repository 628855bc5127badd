// What the two kernels of the blocked shape share.
//
// With H = rho I, a block of steps on the samples l_j takes v to
//
//   v + total_length (target - rho v) + the sum of weight_j l_j.
//
// total_length depends only on the steps' lengths. The weights follow from the samples' products with each
// other, with v and with the target. So a sweep over the coordinates forms those products, a small solve
// turns them into weights, and the next sweep applies them. Thread blocks meet only between kernels.
#pragma once

#include "kernels/cuda/panel.cuh"
#include "kernels/cuda/team.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
struct BlockedWork {
  Batch batch;
  Plan plan;
  PanelSource<Real> source;
  Real rho;
  Side side;
  Quad<Real>* products;     // [job][span][product][step]
  Quad<Real>* weights;      // [job][variant][step]
  const Quad<Real>* truth;  // padded to whole panels, and null without labels

  __device__ Stream stream(Index job) const {
    return {batch.seed, subsequence_of(batch.first_replication + job % batch.replications, side)};
  }

  __device__ Quad<Real>* products_from(Index job, Index span) const {
    return products + (job * plan.spans + span) * products_of(plan.shape.variants) * kPanelQuads;
  }

  __device__ Quad<Real>* weights_for(Index job) const {
    return weights + job * plan.shape.variants * kPanelQuads;
  }
};

template <class Real>
__device__ __forceinline__ void add(Quad<Real>& total, const Quad<Real> term) {
  for (int k = 0; k < 4; ++k) total[k] += term[k];
}

/// Entry i of consecutive quads.
template <class Real>
__device__ __forceinline__ Real& entry(Quad<Real>* quads, int i) {
  return quads[i / 4][i % 4];
}

}  // namespace siadmm::kernels::cuda
