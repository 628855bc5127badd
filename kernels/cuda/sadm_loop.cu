// Stochastic ADMM: the x step, the prox, the multiplier and the average, fused with the draw.
#include "kernels/cuda/sample.cuh"
#include "kernels/cuda/stepper.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
class SadmSteps {
 public:
  static constexpr int kRegisterVariants = 2;     // four would spill
  static constexpr int kQuadsAtSixteenWarps = 1;  // two quads would spill

  static Workload workload(const SadmLoop& loop) {
    Workload workload{counters_per_sample(loop.source.normals())};
    workload.draws = 1;
    workload.vectors = 1;
    workload.variant_vectors = 4;
    workload.register_variants = kRegisterVariants;
    return workload;
  }

  SadmSteps(const SadmLoop& loop, Constants<Real>& constants)
      : source_(loop.source, constants),
        truth_(constants.vector(loop.truth)),
        linear_(loop.linear.empty() ? nullptr : constants.vector(loop.linear)),
        thresholds_(constants.copy(std::vector<Real>(loop.thresholds.begin(), loop.thresholds.end()))),
        rho_(static_cast<Real>(loop.rule.rho)),
        ridge_(static_cast<Real>(loop.ridge)),
        rule_(loop.rule),
        state_{loop.offset, loop.dual, loop.previous_dual, loop.mean} {}

  template <class Tile>
  __device__ __forceinline__ void run(Tile& tile, const Slice& slice) const {
    TeamSample<Tile> sample(tile, source_, Side::x);
    const auto truth = tile.constant(truth_);
    auto offset = load(tile, state_.offset);
    auto dual = load(tile, state_.dual);
    auto previous_dual = load(tile, state_.previous_dual);
    auto mean = load(tile, state_.mean);

    Lookahead<Real> lengths;
    Lookahead<Real> shares;
    for_each_step(slice, [&](Index s) {
      sample.draw(slice.first_sample + s);
      const Real length = lengths.at(s, [&](Index t) { return rule_.length<Real>(slice.first_step + t); });
      const Real rho_length = rho_ * length;
      const Real share = shares.at(s, [&](Index t) { return rule_.share<Real>(slice.first_step + t); });
      tile.for_each_variant([&](int v) {
        const Real threshold = thresholds_[tile.variant(v)];
        const Real scaled_slope = length * sample.slope(offset, v);
        if (linear_ != nullptr) {
          tile.for_each_quad([&](int q) {
            const Quad<Real> slopes = tile.constant(linear_)(q);
            for (int k = 0; k < 4; ++k) offset(q, v)[k] -= length * (slopes[k] + ridge_ * offset(q, v)[k]);
          });
        }
        tile.for_each_quad([&](int q) {
          SadmCoordinate<Quad<Real>> quad{offset(q, v), dual(q, v), previous_dual(q, v), mean(q, v)};
          step_quad(quad, truth(q), threshold, rho_length, scaled_slope, sample.features()(q), share);
          offset(q, v) = quad.offset;
          dual(q, v) = quad.dual;
          previous_dual(q, v) = quad.previous_dual;
          mean(q, v) = quad.mean;
        });
      });
    });

    store(tile, offset, state_.offset);
    store(tile, dual, state_.dual);
    store(tile, previous_dual, state_.previous_dual);
    store(tile, mean, state_.mean);
  }

 private:
  __device__ __forceinline__ static void step_quad(SadmCoordinate<Quad<Real>>& quad, Quad<Real> truth,
                                                   Real threshold, Real rho_length, Real scaled_slope,
                                                   Quad<Real> features, Real share) {
#pragma unroll
    for (int k = 0; k < 4; ++k) {
      SadmCoordinate<Real> one{quad.offset[k], quad.dual[k], quad.previous_dual[k], quad.mean[k]};
      one.step(truth[k], threshold, rho_length, scaled_slope, features[k], share);
      quad.offset[k] = one.offset;
      quad.dual[k] = one.dual;
      quad.previous_dual[k] = one.previous_dual;
      quad.mean[k] = one.mean;
    }
  }

  DeviceSource<Real> source_;
  const Quad<Real>* truth_;
  const Quad<Real>* linear_;
  const Real* thresholds_;
  Real rho_;
  Real ridge_;
  SadmRule rule_;
  SadmCoordinate<Array> state_;
};

std::unique_ptr<PlannedStepper> stepper_for(const SadmLoop& loop, const Site& site) {
  return plan_stepper<SadmSteps>(loop, site);
}

}  // namespace siadmm::kernels::cuda
