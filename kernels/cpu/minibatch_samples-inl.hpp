// The samples of a mini-batch in the plane of its margins, with a sample in each lane.
#if defined(SIADMM_CPU_MINIBATCH_SAMPLES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_MINIBATCH_SAMPLES_INL
#undef SIADMM_CPU_MINIBATCH_SAMPLES_INL
#else
#define SIADMM_CPU_MINIBATCH_SAMPLES_INL
#endif

#include "kernels/cpu/minibatch_panel-inl.hpp"
#include "kernels/cpu/response-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

template <class Real>
HWY_NOINLINE StepCoefficients coefficients_from_samples(std::uint64_t seed, std::uint64_t subsequence,
                                                        const Minibatch& batch,
                                                        const Response<Real>& response,
                                                        const MarginPlane<Real> plane) {
  constexpr Index kWidth = kLanes<Real>;
  typename Philox<Real>::LaneValues subsequences{};
  typename Philox<Real>::LaneValues offsets{};
  subsequences.fill(subsequence);
  for (Index lane = 0; lane < kWidth; ++lane)
    offsets[lane] = plane_counter(batch, lane) - plane_counter(batch, 0);
  const Philox<Real> philox(seed, subsequences, offsets);

  HWY_ALIGN Real normals[4][kWidth];
  HWY_ALIGN Real slopes[kWidth];
  HWY_ALIGN Real latents[kWidth];
  HWY_ALIGN double totals[4][kWidth] = {};
  Real* noises = normals[2];
  for (Index first = 0; first < batch.size; first += kWidth) {
    draw_normal_rows<Real>(philox, plane_counter(batch, first), 4, {normals[0]});
#pragma omp simd
    for (Index lane = 0; lane < kWidth; ++lane) noises[lane] = plane.scaled_noise(noises[lane]);
    shape_noise(response.noise, noises, 1);
#pragma omp simd
    for (Index lane = 0; lane < kWidth; ++lane) {
      slopes[lane] = plane.residual(normals[0][lane], normals[1][lane], noises[lane]);
      latents[lane] = plane.latent(normals[0][lane], noises[lane]);
    }
    find_slopes(response.loss, slopes, latents);
    for (Index lane = batch.size - first; lane < kWidth; ++lane) slopes[lane] = 0;
#pragma omp simd
    for (Index lane = 0; lane < kWidth; ++lane) {
      totals[0][lane] += slopes[lane];
      totals[1][lane] += slopes[lane] * normals[0][lane];
      totals[2][lane] += slopes[lane] * normals[1][lane];
      totals[3][lane] += slopes[lane] * slopes[lane];
    }
  }
  SlopeSums<double> sums;
  for (Index lane = 0; lane < kWidth; ++lane)
    sums = sums + SlopeSums<double>{totals[0][lane], totals[1][lane], totals[2][lane], totals[3][lane]};
  return plane.coefficients(batch, sums);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
