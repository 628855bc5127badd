// From a method's steps to a Stepper: plans the launch, uploads the constants and picks the kernel.
//
// A method is a class template Steps<Real> with
//   kRegisterVariants       as Workload::register_variants, at its largest
//   kQuadsAtSixteenWarps    the largest float32 register tile that fits 128 registers without a spill
//   workload(loop)          what the plan must allow for
//   Steps(loop, constants)  the loop as a kernel argument
//   run(tile, slice)        one thread's part of one job
#pragma once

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
  static constexpr bool kFitsSixteenWarps =
      std::is_same_v<typename Tile::Real, float> && Tile::kQuadsInRegisters <= Steps::kQuadsAtSixteenWarps;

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

/// A method's steps in one of the shapes in which a team keeps a job.
template <template <class> class Steps, class Real>
class TiledStepper final : public PlannedStepper {
 public:
  template <class Loop>
  TiledStepper(const Loop& loop, const Site& site, const Plan& plan)
      : PlannedStepper(site, plan),
        batch_(site.batch),
        workspace_(plan.workspace_bytes),
        constants_(plan),
        steps_(loop, constants_) {}

  static int occupancy(const Shape& shape, const Launch& size) {
    int blocks = 0;
    with_kernel(shape, [&](auto kernel) { blocks = resident_blocks<typename decltype(kernel)::type>(size); });
    return blocks;
  }

 private:
  template <class Tile>
  using KernelOn = std::type_identity<SliceKernel<Steps<Real>, Tile>>;

  void queue(const Slice& slice) override {
    const Assignment assignment{batch_, plan(), workspace_.as<void>()};
    with_kernel(plan().shape, [&](auto kernel) {
      launch(typename decltype(kernel)::type{steps_, assignment, slice}, plan().launch);
    });
  }

  /// Calls visit(the type of the shape's kernel).
  template <class Visit>
  static void with_kernel(const Shape& shape, Visit visit) {
    if (shape.spans_warps()) return with_team<BlockTeam>(shape, visit);
    with_team<WarpTeam>(shape, visit);
  }

  template <class Team, class Visit>
  static void with_team(const Shape& shape, Visit visit) {
    if (shape.storage != Storage::registers) return visit(KernelOn<MemoryTile<Real, Team>>{});
    if constexpr (Steps<Real>::kRegisterVariants > 0) {
      if (shape.variants == 1) return with_registers<Team, 1>(shape, visit);
      with_registers<Team, Steps<Real>::kRegisterVariants>(shape, visit);
    }
  }

  template <class Team, int Variants, int Quads = 4, class Visit>
  static void with_registers(const Shape& shape, Visit visit) {
    if constexpr (has_register_kernel(std::is_same_v<Real, float>, Team::kSpansWarps, Quads, Variants)) {
      if (shape.quads == Quads) return visit(KernelOn<RegisterTile<Real, Team, Quads, Variants>>{});
    }
    if constexpr (Quads > 1) {
      with_registers<Team, Variants, Quads - 1>(shape, visit);
    } else {
      throw std::logic_error("the plan names a kernel that was not compiled");
    }
  }

  Batch batch_;
  Buffer workspace_;
  Constants<Real> constants_;
  Steps<Real> steps_;
};

template <template <class> class Steps, class Real, class Loop>
std::unique_ptr<PlannedStepper> plan_tiled(const Loop& loop, const Site& site) {
  using Tiled = TiledStepper<Steps, Real>;
  return std::make_unique<Tiled>(loop, site, site.plan(Steps<Real>::workload(loop), Tiled::occupancy));
}

template <template <class> class Steps, class Loop>
std::unique_ptr<PlannedStepper> plan_stepper(const Loop& loop, const Site& site) {
  return site.batch.single_precision ? plan_tiled<Steps, float>(loop, site)
                                     : plan_tiled<Steps, double>(loop, site);
}

}  // namespace siadmm::kernels::cuda
