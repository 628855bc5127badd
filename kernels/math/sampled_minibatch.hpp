// A mini-batch step for any loss and noise. docs/internals/minibatches.md derives the draw.
//
// A sample's slope depends on its normals z only through u . z and t . z, where u = F'(v - truth) and t =
// F'truth. So each sample of the mini-batch draws its two coordinates in the plane of u and t, and its noise.
// Across that plane the sum of slope * z is Gaussian, and one vector of normals draws it.
#pragma once

#include "kernels/math/minibatch.hpp"
#include "kernels/math/response.hpp"

namespace siadmm::kernels {

/// What is fixed of the plane. Without labels t is taken as 0.
struct TruthAxis {
  double length = 0;  // |t|
  double intercept = 0;
  double noise_scale = 0;
};

/// What changes with each step. The sums leave out the noise's normal.
struct TruthProducts {
  double with_direction = 0;  // t . u
  double with_normals = 0;    // t . z
};

/// Over the samples of a mini-batch.
template <class Real>
struct SlopeSums {
  Real plain = 0;
  Real along = 0;   // times the coordinate along t
  Real across = 0;  // times the other one
  Real squares = 0;

  SIADMM_HOST_DEVICE SlopeSums operator+(const SlopeSums& other) const {
    return {plain + other.plain, along + other.along, across + other.across, squares + other.squares};
  }
};

/// Where the three normals of a mini-batch's sample are, in the subsequence of its scalars.
SIADMM_HOST_DEVICE constexpr std::uint64_t plane_counter(const Minibatch& batch, Index sample) {
  return first_scalar_counter(batch) + 4 * sample;
}

template <class Real>
class MarginPlane {
 public:
  /// Where u is nearly parallel to t, its orthogonal part is lost to rounding. That length is given a floor,
  /// which does not bias the step, since the step is divided by the same length.
  SIADMM_HOST_DEVICE MarginPlane(const TruthAxis& truth, const Projection& at,
                                 const TruthProducts& products) {
    constexpr double kLeastShare = 1e-4;
    constexpr double kLeastSquare = 1e-30;
    const double per_length = truth.length > 0 ? 1 / truth.length : 0;
    const double along = products.with_direction * per_length;
    const double rest = at.squares - along * along;
    const double least = kLeastShare * at.squares + kLeastSquare;
    const double across = std::sqrt(rest < least ? least : rest);
    const double first_normal = products.with_normals * per_length;
    length_ = static_cast<Real>(truth.length);
    per_length_ = static_cast<Real>(per_length);
    truth_intercept_ = static_cast<Real>(truth.intercept);
    noise_scale_ = static_cast<Real>(truth.noise_scale);
    intercept_ = static_cast<Real>(at.intercept);
    along_ = static_cast<Real>(along);
    across_ = static_cast<Real>(across);
    normal_along_ = static_cast<Real>(first_normal);
    normal_across_ = static_cast<Real>((at.cross - along * first_normal) / across);
  }

  // These take a sample's normals: along t, across it, and of the noise.
  SIADMM_IN_LANES Real scaled_noise(Real third) const { return noise_scale_ * third; }
  SIADMM_IN_LANES Real residual(Real first, Real second, Real noise) const {
    return along_ * first + across_ * second + intercept_ - noise;
  }
  SIADMM_IN_LANES Real latent(Real first, Real noise) const {
    return length_ * first + truth_intercept_ + noise;
  }

  /// Adds one sample.
  SIADMM_HOST_DEVICE void add(const Response<Real>& response, Real first, Real second, Real third,
                              SlopeSums<double>& sums) const {
    const Real noise = response.noise(scaled_noise(third));
    const Real slope = response.slope(residual(first, second, noise), latent(first, noise));
    sums = {sums.plain + slope, sums.along + slope * first, sums.across + slope * second,
            sums.squares + slope * slope};
  }

  SIADMM_HOST_DEVICE StepCoefficients coefficients(const Minibatch& batch,
                                                   const SlopeSums<double>& sums) const {
    const double scale = batch.length / static_cast<double>(batch.size);
    const double spread = std::sqrt(sums.squares);
    const double of_direction = (sums.across - spread * normal_across_) / across_;
    const double of_truth = (sums.along - spread * normal_along_ - of_direction * along_) * per_length_;
    return {scale * spread, scale * of_direction, scale * sums.plain, scale * of_truth};
  }

 private:
  Real length_;
  Real per_length_;
  Real truth_intercept_;
  Real noise_scale_;
  Real intercept_;
  Real along_;  // these two are the coordinates of u
  Real across_;
  Real normal_along_;  // and these of z
  Real normal_across_;
};

}  // namespace siadmm::kernels
