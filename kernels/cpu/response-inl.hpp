// kernels::Response on vectors. Its formulas are for one number, and the compiler runs them in the lanes.
#if defined(SIADMM_CPU_RESPONSE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_RESPONSE_INL
#undef SIADMM_CPU_RESPONSE_INL
#else
#define SIADMM_CPU_RESPONSE_INL
#endif

#include "kernels/cpu/vectors-inl.hpp"
#include "kernels/math/response.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// Replaces some vectors of scaled normals by their noise.
template <class Real>
HWY_NOINLINE void shape_noise(const NoiseShape<Real>& shape, Real* HWY_RESTRICT values, Index vectors) {
  for (Index k = 0; k < vectors && !shape.is_gaussian; ++k, values += kLanes<Real>) {
#pragma omp simd simdlen(kLanes <Real>)
    for (Index lane = 0; lane < kLanes<Real>; ++lane) values[lane] = shape.of_normal(values[lane]);
  }
}

/// Replaces a vector of residuals by their slopes.
template <class Real>
HWY_NOINLINE void find_slopes(const LossFunction<Real>& loss, Real* residuals, const Real* latents) {
  loss.visit([=](auto own) HWY_ATTR {
#pragma omp simd simdlen(kLanes <Real>)
    for (Index lane = 0; lane < kLanes<Real>; ++lane)
      residuals[lane] = slope_at(own, residuals[lane], latents[lane]);
  });
}

/// length * slope
template <class Real>
HWY_INLINE Vec<Real> scaled_slope_of(const LossFunction<Real>& loss, Real length, Vec<Real> residual,
                                     Vec<Real> latent) {
  // A slope that is linear commutes with the length, which takes a call out of the loop's longest chain.
  if (loss.is_squared()) return splat<Real>(SquaredLoss<Real>().slope(length, 0)) * residual;
  HWY_ALIGN Real numbers[2 * kLanes<Real>];
  const Rows<Real> rows{numbers};
  rows.set(0, residual);
  rows.set(1, latent);
  find_slopes(loss, numbers, numbers + kLanes<Real>);
  return splat<Real>(length) * rows[0];
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
