// SI-ADMM's inner loop on Gaussian samples.
#include "kernels/cuda/sample.cuh"
#include "kernels/cuda/stepper.cuh"
#include "kernels/cuda/subproblem.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
class GaussianSteps {
 public:
  static constexpr int kRegisterVariants = 4;

  static Workload workload(const GaussianLoop& loop) {
    return DeviceSubproblem<Real>::added_to({.quads = blocks_per_sample(loop.source.normals()),
                                             .draws = 1,
                                             .vectors = 1,
                                             .register_variants = kRegisterVariants},
                                            loop.curvature);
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
          problem.step(v, length, 2 * length * sample.residual(problem.iterate(), v), sample.features());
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

std::unique_ptr<Stepper> stepper_for(const GaussianLoop& loop, const Batch& batch, const Device& device) {
  return plan_stepper<GaussianSteps>(loop, batch, device);
}

}  // namespace siadmm::kernels::cuda
