// SI-ADMM's inner loop on Gaussian samples.
#include "kernels/cuda/blocked_loop.hpp"
#include "kernels/cuda/sample.cuh"
#include "kernels/cuda/stepper.cuh"
#include "kernels/cuda/subproblem.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
class GaussianSteps {
 public:
  static constexpr int kRegisterVariants = 4;
  static constexpr int kQuadsAtSixteenWarps = 4;  // four variants would spill

  static Workload workload(const GaussianLoop& loop) {
    Workload workload{counters_per_sample(loop.source.normals())};
    workload.draws = 1;
    workload.vectors = 1;
    workload.register_variants = kRegisterVariants;
    return DeviceSubproblem<Real>::added_to(workload, loop.curvature);
  }

  GaussianSteps(const GaussianLoop& loop, Constants<Real>& constants)
      : source_(loop.source, constants),
        problem_(loop, constants),
        rule_(loop.rule),
        sum_(loop.sum),
        side_(loop.side) {}

  template <class Tile>
  __device__ __forceinline__ void run(Tile& tile, const Slice& slice) const {
    TeamSample<Tile> sample(tile, source_, side_);
    TeamSubproblem<Tile> problem(tile, problem_);
    for_each_block(slice, [&](const Slice& block) {
      Lookahead<Real> lengths;
      for_each_step(block, [&](Index s) {
        sample.draw(block.first_sample + s);
        const Real length = lengths.at(s, [&](Index t) { return rule_.length<Real>(block.first_step + t); });
        tile.for_each_variant([&](int v) {
          problem.step(v, length, length * sample.slope(problem.iterate(), v), sample.features());
        });
      });
      if (!sum_.empty()) accumulate(tile, static_cast<double>(block.steps), problem.iterate(), sum_);
    });
    problem.save();
  }

 private:
  DeviceSource<Real> source_;
  DeviceSubproblem<Real> problem_;
  StepRule rule_;
  Array sum_;
  Side side_;
};

template <class Real>
std::unique_ptr<PlannedStepper> plan_tiled_or_blocked(const GaussianLoop& loop, const Site& site) {
  using Tiled = TiledStepper<GaussianSteps, Real>;
  constexpr bool kSingle = std::is_same_v<Real, float>;
  Workload workload = GaussianSteps<Real>::workload(loop);
  workload.warm_up_panels = blocked::warm_up_panels(loop, kSingle);
  const Plan plan = site.plan(workload, [](const Shape& shape, const Launch& size) {
    return shape.in_blocks() ? blocked::occupancy(kSingle, shape, size) : Tiled::occupancy(shape, size);
  });
  if (plan.shape.in_blocks()) return blocked::stepper(loop, site, plan);
  return std::make_unique<Tiled>(loop, site, plan);
}

std::unique_ptr<PlannedStepper> stepper_for(const GaussianLoop& loop, const Site& site) {
  return site.batch.single_precision ? plan_tiled_or_blocked<float>(loop, site)
                                     : plan_tiled_or_blocked<double>(loop, site);
}

}  // namespace siadmm::kernels::cuda
