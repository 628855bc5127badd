// From a method's steps to a Stepper: plans the launch, uploads the constants and picks the kernel.
//
// A method is a class template Steps<Real> with
//   kRegisterVariants       as Workload::register_variants, at its largest
//   workload(loop)          what the plan must allow for
//   Steps(loop, constants)  the loop as a kernel argument
//   run(tile, slice)        one thread's part of one job
#pragma once

#include <cstdlib>
#include <iostream>
#include <stdexcept>
#include <type_traits>

#include "kernels/cuda/steppers.hpp"
#include "kernels/cuda/tile.cuh"

namespace siadmm::kernels::cuda {

/// Calls step(s) for s = 0 ... steps - 1. There is one copy of the body, so the compiler cannot round a step
/// differently for where it falls in a slice.
template <class Step>
__device__ __forceinline__ void for_each_step(const Slice& slice, Step step) {
#pragma unroll 1
  for (Index s = 0; s < slice.steps; ++s) step(s);
}

/// Calls work(block) for each kBlockSteps steps of the slice, and for what is left over.
template <class Work>
__device__ __forceinline__ void for_each_block(const Slice& slice, Work work) {
#pragma unroll 1
  for (Index done = 0; done < slice.steps; done += kBlockSteps) {
    const Index left = slice.steps - done;
    work(Slice{slice.first_step + done, left < kBlockSteps ? left : kBlockSteps, slice.first_sample + done});
  }
}

/// A number for each step that several lanes would all compute alike. They take a step each instead, and hand
/// the results round. That keeps divisions, float64 conversions and searches out of most steps.
template <class T>
class Lookahead {
 public:
  __device__ explicit Lookahead(const WarpTeam& lanes = WarpTeam(kWarpSize)) : lanes_(lanes) {}

  /// compute(s), for s = 0, 1, ... in turn. It is also called for a few steps past the last.
  template <class Compute>
  __device__ __forceinline__ T at(Index s, Compute compute) {
    const int turn = static_cast<int>(s) & (lanes_.size() - 1);
    if (turn == 0) own_ = compute(s + lanes_.rank());
    return lanes_.from_rank(own_, turn);
  }

 private:
  WarpTeam lanes_;
  T own_ = 0;
};

template <class Steps, class Tile>
struct SliceKernel {
  static constexpr int kMaxThreads = Tile::kMaxThreads;

  Steps steps;
  Assignment assignment;
  Slice slice;

  __device__ __forceinline__ void operator()() const {
    typename Tile::Team team(assignment.plan.shape.threads);
    for_each_job(team, assignment.plan.jobs, [&](Index job) {
      Tile tile(team, assignment, job);
      steps.run(tile, slice);
    });
  }
};

template <template <class> class Steps, class Real>
class PlannedStepper final : public Stepper {
 public:
  template <class Loop>
  PlannedStepper(const Loop& loop, const Batch& batch, const Device& device)
      : device_(device),
        batch_(batch),
        plan_(make_plan(Steps<Real>::workload(loop), batch, device.limits())),
        workspace_(plan_.workspace_bytes),
        constants_(plan_),
        steps_(loop, constants_) {
    if (std::getenv("SIADMM_SHOW_PLAN") != nullptr) std::cerr << "cuda plan: " << plan_ << '\n';
  }

  void run(const Slice& slice) override {
    device_.make_current();
    if (plan_.shape.spans_warps()) {
      launch_team<BlockTeam>(slice);
    } else {
      launch_team<WarpTeam>(slice);
    }
  }

 private:
  template <class Team>
  void launch_team(const Slice& slice) const {
    if (plan_.shape.storage != Storage::registers) return launch_tile<MemoryTile<Real, Team>>(slice);
    if constexpr (Steps<Real>::kRegisterVariants > 0) {
      if (plan_.shape.variants == 1) return launch_registers<Team, 1>(slice);
      launch_registers<Team, Steps<Real>::kRegisterVariants>(slice);
    }
  }

  template <class Team, int Variants, int Quads = 4>
  void launch_registers(const Slice& slice) const {
    if constexpr (has_register_kernel(std::is_same_v<Real, float>, Team::kSpansWarps, Quads, Variants)) {
      if (plan_.shape.quads == Quads) return launch_tile<RegisterTile<Real, Team, Quads, Variants>>(slice);
    }
    if constexpr (Quads > 1) {
      launch_registers<Team, Variants, Quads - 1>(slice);
    } else {
      throw std::logic_error("the plan names a kernel that was not compiled");
    }
  }

  template <class Tile>
  void launch_tile(const Slice& slice) const {
    launch(SliceKernel<Steps<Real>, Tile>{steps_, {batch_, plan_, workspace_.as<void>()}, slice},
           plan_.launch);
  }

  const Device& device_;
  Batch batch_;
  Plan plan_;
  Buffer workspace_;
  Constants<Real> constants_;
  Steps<Real> steps_;
};

template <template <class> class Steps, class Loop>
std::unique_ptr<Stepper> plan_stepper(const Loop& loop, const Batch& batch, const Device& device) {
  if (batch.single_precision) return std::make_unique<PlannedStepper<Steps, float>>(loop, batch, device);
  return std::make_unique<PlannedStepper<Steps, double>>(loop, batch, device);
}

}  // namespace siadmm::kernels::cuda
