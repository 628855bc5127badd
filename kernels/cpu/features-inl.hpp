// Consecutive coordinates of Gaussian samples, with a stream in each lane.
#if defined(SIADMM_CPU_FEATURES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_FEATURES_INL
#undef SIADMM_CPU_FEATURES_INL
#else
#define SIADMM_CPU_FEATURES_INL
#endif

#include "kernels/cpu/box_muller-inl.hpp"
#include "kernels/cpu/philox-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// Leaves a squared radius in each even row and the word of its angle in the next.
template <class Real>
HWY_NOINLINE void draw_radii(const Philox<Real>& philox, std::uint64_t first_counter, Index rows,
                             Rows<Real> out) {
  constexpr Index kPairs = 4;
  philox.fill(first_counter, rows / 4, out);
  Index row = 0;
  for (; row + 2 * kPairs <= rows; row += 2 * kPairs) square_radii<kPairs>(out.from(row));
  for (; row < rows; row += 4) square_radii<2>(out.from(row));
}

/// Turns those rows into features, given the feature before them, and returns the last.
template <class Tiles, class Real, Index kPairs = 3>
HWY_INLINE Vec<Real> finish_features(const Real* feedback, const Real* scale, Rows<Real> sample, Index rows,
                                     Vec<Real> feature, Index row = 0) {
  for (; row + 2 * kPairs <= rows; row += 2 * kPairs) {
    const auto normals = rotate<kPairs>(sample.from(row));
    HWY_UNROLL(8)
    for (Index k = 0; k < 2 * kPairs; ++k) {
      feature = hn::MulAdd(feature, Tiles::coefficient(feedback, row + k),
                           normals[k] * Tiles::coefficient(scale, row + k));
      sample.set(row + k, feature);
    }
  }
  if constexpr (kPairs > 1)
    return finish_features<Tiles, Real, 1>(feedback, scale, sample, rows, feature, row);
  return feature;
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
