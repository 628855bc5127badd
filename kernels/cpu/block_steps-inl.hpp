// A block of inner steps, taken on the products of its samples instead of on the coordinates.
#if defined(SIADMM_CPU_BLOCK_STEPS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_BLOCK_STEPS_INL
#undef SIADMM_CPU_BLOCK_STEPS_INL
#else
#define SIADMM_CPU_BLOCK_STEPS_INL
#endif

#include <array>

#include "kernels/cpu/panel-inl.hpp"
#include "kernels/cpu/response-inl.hpp"
#include "kernels/loops.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// After any number of steps, the iterate is v + length * (t - rho v) plus each sample so far times a scaled
/// slope. So the next residual needs only its sample's products with v, t and those samples. That is a
/// triangular solve, with a variant in each lane. It never divides by the decay 1 - length * rho, which may
/// be 0.
template <class Real>
class BlockSteps {
 public:
  BlockSteps(const GaussianLoop& loop, Index variants, Index depth)
      : rule_(loop.rule),
        loss_(loop.source.response.loss.as<Real>()),
        rho_(static_cast<Real>(loop.curvature.values[0])),
        variants_(variants),
        depth_(depth),
        apart_(ceil_div(variants, kInterleaved * kLanes<Real>) * kInterleaved * kLanes<Real>),
        scaled_slopes_(apart_ * depth) {}

  /// The block that was last taken.
  Stride<Real> stride() const { return {length_, rho_, count_, scaled_slopes_.data(), apart_}; }

  /// `products` has those of each sample, down a column, with each column of a Panel, and then with the
  /// truth.
  HWY_NOINLINE void take(Index first_step, Index count, const Real* products, const Real* noises) {
    std::array<Real, kBlockSteps> lengths{};
    double whole = 0;
    for (Index j = 0; j < count; ++j) {
      start_residuals(j, static_cast<Real>(whole), products + j, noises[j]);
      lengths[j] = rule_.length<Real>(first_step + j);
      whole += lengths[j] * (1 - rho_ * whole);
    }
    count_ = count;
    length_ = static_cast<Real>(whole);

    std::array<Real, kBlockSteps> surviving{};  // of each scaled slope, after the steps since
    std::array<Real, kBlockSteps> weights{};
    for (Index j = 0; j < count; ++j) {
      const Real* overlaps = products + 2 * variants_ * depth_ + j;
      const Real decay = 1 - lengths[j] * rho_;
      for (Index i = 0; i < j; ++i) {
        weights[i] = surviving[i] * overlaps[i * depth_];
        surviving[i] *= decay;
      }
      surviving[j] = 1;
      finish_slopes(j, weights.data(), lengths[j], overlaps[depth_ * depth_] + noises[j]);
    }
    for (Index j = 0; j < count; ++j) {
      const Rows<Real> own{scaled_slopes(j)};
      for (Index k = 0; k * kLanes<Real> < variants_; ++k) own.set(k, own[k] * splat<Real>(surviving[j]));
    }
  }

 private:
  static constexpr int kInterleaved = 4;  // vectors of variants, which hide the latency of a sum

  Real* scaled_slopes(Index step) const { return scaled_slopes_.data() + step * apart_; }

  /// What the step's residuals would be without the scaled slopes before it.
  HWY_INLINE void start_residuals(Index step, Real length, const Real* products, Real noise) {
    Real* residuals = scaled_slopes(step);
    const Real rho = rho_;
    for (Index variant = 0; variant < variants_; ++variant, products += 2 * depth_)
      residuals[variant] = products[0] + length * (products[depth_] - rho * products[0]) - noise;
  }

  HWY_INLINE void finish_slopes(Index step, const Real* weights, Real length, Real latent) {
    for (Index first = 0; first < variants_; first += kInterleaved * kLanes<Real>) {
      const Rows<Real> own{scaled_slopes(step) + first};
      RegisterTile<Real, kInterleaved, 1> residuals;
      residuals.for_each([&](Vec<Real>& sum, int row, int) HWY_ATTR { sum = own[row]; });
      for (Index i = 0; i < step; ++i)
        residuals.template add_outer_product<kLanes<Real>, 0>(scaled_slopes(i) + first, weights + i);
      residuals.for_each([&](Vec<Real>& sum, int row, int) HWY_ATTR {
        if (first + row * kLanes<Real> < variants_)
          own.set(row, scaled_slope_of(loss_, -length, sum, splat<Real>(latent)));
      });
    }
  }

  StepRule rule_;
  LossFunction<Real> loss_;
  Real rho_;
  Index variants_;
  Index depth_;
  Index apart_;
  Buffer<Real> scaled_slopes_;
  Index count_ = 0;
  Real length_ = 0;
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
