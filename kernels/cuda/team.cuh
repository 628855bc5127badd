// The threads that work on one job, and what they do together. BlockTeam is built from WarpTeam, and both
// add in a fixed order.
#pragma once

#include <limits>

#include "kernels/cuda/launch.cuh"

namespace siadmm::kernels::cuda {

/// A share of a number that is too small to show in its rounding.
template <class Real>
inline constexpr double kNoTrace = std::numeric_limits<Real>::epsilon() / 64;

/// How a first-order recursion forgets. Threads more than `memory` back leave no trace at this precision, or
/// lie outside the team.
struct Decay {
  double per_thread;
  int memory;
};

/// A Decay's powers as one thread needs them.
template <class Real>
struct DecayPowers {
  __device__ explicit DecayPowers(const Decay& decay)
      : per_thread(static_cast<Real>(decay.per_thread)), memory(decay.memory) {
    double power = 1;
#pragma unroll 1
    for (unsigned lane = 0; lane < kWarpSize; ++lane, power *= decay.per_thread) {
      if (lane == threadIdx.x % kWarpSize) to_lane = static_cast<Real>(power);
    }
    per_warp = static_cast<Real>(power);
  }

  Real per_thread;
  Real to_lane = 1;  // from the start of the warp
  Real per_warp;
  int memory;
};

/// 1, 2, 4, ... or 32 neighbouring lanes. All the teams of a warp make every call together, so the mask is a
/// constant, which spares each shuffle a test for divergence.
class WarpTeam {
 public:
  static constexpr bool kSpansWarps = false;

  __device__ explicit WarpTeam(int size) : size_(size), rank_(static_cast<int>(threadIdx.x) & (size - 1)) {}

  __device__ int size() const { return size_; }
  __device__ int rank() const { return rank_; }
  __device__ WarpTeam warp() const { return *this; }

  /// Makes each thread's writes visible to the others.
  __device__ void sync() const { __syncwarp(kEveryLane); }

  template <class T>
  __device__ T from_rank(T value, int rank) const {
    return __shfl_sync(kEveryLane, value, rank, size_);
  }

  /// A thread with nobody that far before it gets its own value.
  template <class T>
  __device__ T from_earlier(T value, int distance) const {
    return __shfl_up_sync(kEveryLane, value, distance, size_);
  }

  /// Every thread gets the same bits.
  template <class Real>
  __device__ Real sum(Real value) const {
#pragma unroll
    for (int distance = 1; distance < kWarpSize; distance *= 2) {
      if (distance >= size_) break;
      value += __shfl_xor_sync(kEveryLane, value, distance);
    }
    return value;
  }

  /// Each thread has run a recursion from zero and ended on `end`. Returns where it would have ended had the
  /// team run it as one.
  template <class Real>
  __device__ Real carry_out(Real end, const DecayPowers<Real>& decay) const {
    Real factor = decay.per_thread;
#pragma unroll
    for (int distance = 1; distance < kWarpSize; distance *= 2) {
      if (distance >= decay.memory) break;
      const Real earlier = from_earlier(end, distance);
      if (rank_ >= distance) end += factor * earlier;
      factor *= factor;
    }
    return end;
  }

  /// Likewise, but returns where it would have started.
  template <class Real>
  __device__ Real carry_in(Real end, const DecayPowers<Real>& decay) const {
    return shift_in_zero(carry_out(end, decay));
  }

  template <class Real>
  __device__ Real shift_in_zero(Real value) const {
    const Real earlier = from_earlier(value, 1);
    return rank_ == 0 ? 0 : earlier;
  }

 private:
  static constexpr unsigned kEveryLane = 0xFFFFFFFF;

  int size_;
  int rank_;
};

/// A whole thread block of whole warps.
class BlockTeam {
 public:
  static constexpr bool kSpansWarps = true;

  __device__ explicit BlockTeam(int size) : size_(size) {}

  __device__ int size() const { return size_; }
  __device__ int rank() const { return static_cast<int>(threadIdx.x); }
  __device__ WarpTeam warp() const { return WarpTeam(kWarpSize); }
  __device__ void sync() const { __syncthreads(); }

  template <class Real>
  __device__ Real sum(Real value) {
    const Real* sums = post(warp().sum(value));
    Real total = 0;
#pragma unroll
    for (int w = 0; w < kMaxWarps; ++w) {
      if (w * kWarpSize >= size_) break;
      total += sums[w];
    }
    return total;
  }

  template <class Real>
  __device__ Real carry_in(Real end, const DecayPowers<Real>& decay) {
    const Real within_warp = warp().carry_out(end, decay);
    const Real* ends = post(within_warp);
    const int own = rank() / kWarpSize;
    const int oldest = own - (decay.memory + kWarpSize - 1) / kWarpSize;
    Real into_warp = 0;
#pragma unroll 1
    for (int w = oldest < 0 ? 0 : oldest; w < own; ++w) into_warp = decay.per_warp * into_warp + ends[w];
    return warp().shift_in_zero(within_warp) + decay.to_lane * into_warp;
  }

 private:
  static constexpr int kMaxWarps = kMaxTeam / kWarpSize;

  /// Returns the value of each warp's last lane. Two mailboxes take turns, so one barrier is enough: nobody
  /// can write to this one again before everybody has read it and reached the next barrier.
  template <class Real>
  __device__ const Real* post(Real value) {
    mailbox_ ^= kMailboxBytes / 2;
    auto* slots = reinterpret_cast<Real*>(shared_memory + mailbox_);
    if (rank() % kWarpSize == kWarpSize - 1) slots[rank() / kWarpSize] = value;
    sync();
    return slots;
  }

  int size_;
  int mailbox_ = 0;
};

/// Calls work(job) for this team's share of the jobs. So that a warp stays together, the teams left over in
/// the last block are called too, with job >= jobs; they must take part in every exchange and store nothing.
template <class Team, class Work>
__device__ __forceinline__ void for_each_job(const Team& team, Index jobs, Work work) {
  const Index teams = Team::kSpansWarps ? 1 : blockDim.x / team.size();
  const Index own = Team::kSpansWarps ? 0 : threadIdx.x / team.size();
#pragma unroll 1
  for (Index first = blockIdx.x * teams; first < jobs; first += gridDim.x * teams) work(first + own);
}

}  // namespace siadmm::kernels::cuda
