// Stochastic ADMM: SadmCoordinate::step on vectors.
#include <vector>

#include "kernels/cpu/dispatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/sadm_loop.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/sampler-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

template <class TilingType>
class SadmKernel {
 public:
  using Tiles = TilingType;
  using Real = typename Tiles::Real;
  using V = Vec<Real>;

  SadmKernel(const Tiles& tiling, const SadmLoop& loop)
      : tiling_(tiling),
        tables_(tiling, loop.source),
        truth_(tiling.tabulate(std::ssize(loop.truth), [&](Index i) { return loop.truth[i]; })),
        linear_(tiling.tabulate(std::ssize(loop.linear), [&](Index i) { return loop.linear[i]; })),
        loop_(loop) {}

  void run(Index tile, const Slice& slice) const {
    const Index variants = tiling_.batch().variants;
    std::vector<State> states;
    states.reserve(variants);
    for (Index variant = 0; variant < variants; ++variant) {
      states.push_back({tiling_.load(loop_.offset, tile, variant), tiling_.load(loop_.dual, tile, variant),
                        tiling_.load(loop_.previous_dual, tile, variant),
                        tiling_.load(loop_.mean, tile, variant)});
    }
    Sampler<Tiles> sampler(tiling_, tables_, Side::x, tile, slice);
    for (Index j = slice.first_step, count = 0; (count = sampler.refill()) > 0; j += count) {
      for (Index variant = 0; variant < variants; ++variant) {
        for (Index s = 0; s < count; ++s) {
          step(states[variant], loop_.thresholds[variant], j + s, sampler, s);
        }
      }
    }
    for (Index variant = 0; variant < variants; ++variant) {
      const State& state = states[variant];
      tiling_.store(state.offset.rows(), loop_.offset, tile, variant);
      tiling_.store(state.dual.rows(), loop_.dual, tile, variant);
      tiling_.store(state.previous_dual.rows(), loop_.previous_dual, tile, variant);
      tiling_.store(state.mean.rows(), loop_.mean, tile, variant);
    }
  }

 private:
  struct State {
    Buffer<Real> offset, dual, previous_dual, mean;
  };

  HWY_INLINE void step(State& state, double threshold, Index j, const Sampler<Tiles>& sampler,
                       Index s) const {
    const Rows<Real> features = sampler.features(s);
    const Rows<Real> offsets = state.offset.rows();
    const Rows<Real> duals = state.dual.rows();
    const Rows<Real> other_duals = state.previous_dual.rows();
    const Rows<Real> means = state.mean.rows();
    const Real* truth = truth_.data();
    const Index rows = tiling_.rows();
    const bool averaged = loop_.rule.averaging != Averaging::none;
    const Real length = loop_.rule.length<Real>(j);
    const V scaled_slope = sampler.scaled_slope(s, length, tiling_.dot(offsets, features));
    const V rho_length = splat<Real>(static_cast<Real>(loop_.rule.rho) * length);
    const V share = splat<Real>(loop_.rule.share<Real>(j));
    const V upper = splat<Real>(threshold);
    const V lower = splat<Real>(-threshold);
    for (Index row = 0; row < rows && !loop_.linear.empty(); ++row) {
      const V slope =
          hn::MulAdd(splat<Real>(loop_.ridge), offsets[row], Tiles::coefficient(linear_.data(), row));
      offsets.set(row, hn::NegMulAdd(splat<Real>(length), slope, offsets[row]));
    }
    HWY_UNROLL(2)
    for (Index row = 0; row < rows; ++row) {
      const V dual = duals[row];
      const V offset = hn::NegMulAdd(scaled_slope, features[row],
                                     hn::MulAdd(rho_length, dual + dual - other_duals[row], offsets[row]));
      offsets.set(row, offset);
      other_duals.set(row, hn::Clamp(dual - (offset + Tiles::coefficient(truth, row)), lower, upper));
      if (averaged) means.set(row, hn::MulAdd(share, offset - means[row], means[row]));
    }
    std::swap(state.dual, state.previous_dual);  // the new dual was written over the older one
  }

  const Tiles& tiling_;
  SourceTables<Tiles> tables_;
  Buffer<Real> truth_;
  Buffer<Real> linear_;
  SadmLoop loop_;
};

std::unique_ptr<Stepper> make_sadm(VectorBackend& backend, const SadmLoop& loop) {
  return make_tiled<SadmKernel>(backend, loop);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::kernels::cpu {

HWY_EXPORT(make_sadm);

std::unique_ptr<Stepper> vectorise(VectorBackend& backend, const SadmLoop& loop) {
  return HWY_DYNAMIC_DISPATCH(make_sadm)(backend, loop);
}

}  // namespace siadmm::kernels::cpu
#endif
