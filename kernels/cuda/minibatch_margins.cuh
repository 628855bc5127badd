// A mini-batch of a loss with no closed form draws each of its samples, in the plane of the margins. A team
// draws a small batch by itself. A large one is drawn by warps across the grid, whose sums the team then
// adds.
#pragma once

#include "kernels/cuda/stream.cuh"
#include "kernels/cuda/team.cuh"
#include "kernels/math/sampled_minibatch.hpp"

namespace siadmm::kernels::cuda {

/// Every thread gets the same bits.
__device__ __forceinline__ SlopeSums<double> sum_over(const WarpTeam& team, const SlopeSums<double>& own) {
  return {team.sum(own.plain), team.sum(own.along), team.sum(own.across), team.sum(own.squares)};
}

/// Over samples first, first + stride, ... up to step.size.
template <class Real>
__device__ __forceinline__ SlopeSums<double> draw_slopes(const MarginPlane<Real>& plane,
                                                         const Response<Real>& response, const Stream& stream,
                                                         const Minibatch& step, Index first, Index stride) {
  SlopeSums<double> sums;
#pragma unroll 1
  for (Index j = first; j < step.size; j += stride) {
    const Quad<Real> normals = stream.normals<Real>(plane_counter(step, j));
    plane.add(response, normals[0], normals[1], normals[2], sums);
  }
  return sums;
}

/// What the three launches of a large batch leave for each other. The first writes the planes, DrawMargins
/// the sums, and the last takes the step.
template <class Real>
struct MarginNotes {
  Index parts = 0;  // the warps that draw for a member; 0 if its own team does
  bool are_drawn = false;
  MarginPlane<Real>* planes = nullptr;  // of each member
  SlopeSums<double>* sums = nullptr;    // of each part of each member

  __device__ bool are_awaited() const { return parts > 0 && !are_drawn; }

  /// A thread's share of a member's parts.
  __device__ SlopeSums<double> collect(const WarpTeam& team, Index member) const {
    SlopeSums<double> own;
#pragma unroll 1
    for (Index part = team.rank(); part < parts; part += team.size()) own = own + sums[member * parts + part];
    return own;
  }
};

/// Draws the batch's samples from `first` up to step.size, and adds to the sums of any before them.
template <class Real>
struct DrawMargins {
  static constexpr int kMaxThreads = kSchedulers * kWarpSize;

  Batch batch;
  Side side;
  Response<Real> response;
  MarginNotes<Real> notes;
  Minibatch step;
  Index first;

  __device__ void operator()() const {
    const WarpTeam team(kWarpSize);
    const Index jobs = batch.replications * batch.variants * notes.parts;
    for_each_job(team, jobs, [&](Index job) {
      if (job >= jobs) return;  // as the whole warp does
      const Index member = job / notes.parts;
      const MarginPlane<Real> plane = notes.planes[member];
      const Stream stream{batch.seed,
                          scalar_subsequence_of(batch.first_replication + member % batch.replications, side)};
      const SlopeSums<double> sums = sum_over(
          team, draw_slopes(plane, response, stream, step,
                            first + job % notes.parts * kWarpSize + team.rank(), notes.parts * kWarpSize));
      if (team.rank() == 0) notes.sums[job] = first == 0 ? sums : notes.sums[job] + sums;
    });
  }
};

}  // namespace siadmm::kernels::cuda
