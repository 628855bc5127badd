// Step lengths, and what one step does to one coordinate.
#pragma once

#include <cmath>

#include "kernels/math/array.hpp"
#include "kernels/math/penalty.hpp"

namespace siadmm::kernels {

/// Steps first_step ... first_step + steps - 1 of a loop, on consecutive samples from first_sample.
struct Slice {
  Index first_step;
  Index steps;
  std::uint64_t first_sample;
  bool ends_loop = true;

  /// What is left after some of its steps.
  SIADMM_HOST_DEVICE Slice after(Index taken) const {
    return {first_step + taken, steps - taken, first_sample + taken, ends_loop};
  }
};

/// Step j = 1, 2, ... has length gain / (j + shift).
struct StepRule {
  double gain = 1;
  double shift = 0;

  template <class Real>
  SIADMM_HOST_DEVICE Real length(Index j) const {
    return static_cast<Real>(gain) / (static_cast<Real>(j) + static_cast<Real>(shift));
  }
};

/// v - length * (H v - t) - scaled_slope * l. It is written as an increment because 1 - length * H rounds too
/// coarsely in float32 late in a long loop.
template <class Real>
SIADMM_HOST_DEVICE Real inner_step(Real v, Real curved, Real target, Real length, Real scaled_slope,
                                   Real feature) {
  return v + length * (target - curved) - scaled_slope * feature;
}

enum class Averaging : std::uint8_t { none, uniform, linear };

/// SADM's step j = 1, 2, ... has the proximal weight root * sqrt(j) + slope * j + offset.
struct SadmRule {
  double rho = 1;
  double root = 0;
  double slope = 0;
  double offset = 0;
  Averaging averaging = Averaging::none;

  template <class Real>
  SIADMM_HOST_DEVICE Real length(Index j) const {
    const auto k = static_cast<Real>(j);
    return 1 / (static_cast<Real>(rho + offset) + static_cast<Real>(root) * std::sqrt(k) +
                static_cast<Real>(slope) * k);
  }

  /// The share of x_j in the running mean of x_0 ... x_j.
  template <class Real>
  SIADMM_HOST_DEVICE Real share(Index j) const {
    if (averaging == Averaging::none) return 0;
    return averaging == Averaging::uniform ? 1 / static_cast<Real>(j + 1) : 2 / static_cast<Real>(j + 2);
  }
};

/// One coordinate of SADM, with y eliminated: y = soft_threshold(x - previous_dual, l1 / rho), and so
/// y - x = dual - previous_dual.
template <class Real>
struct SadmCoordinate {
  Real offset;         // x - truth
  Real dual;           // lambda / rho
  Real previous_dual;  // the same, a step earlier
  Real mean;           // the running mean of offset

  /// `rho_length` is rho times the step's length, and `scaled_slope * feature` that length times the sampled
  /// gradient.
  SIADMM_HOST_DEVICE void step(Real truth, Real threshold, Real rho_length, Real scaled_slope, Real feature,
                               Real share) {
    offset += rho_length * (2 * dual - previous_dual) - scaled_slope * feature;
    previous_dual = dual;
    dual = clamp_between(dual - (offset + truth), -threshold, threshold);
    mean += share * (offset - mean);
  }
};

/// How much of z to take away to bring it into the ball: 0 if it is inside.
template <class Real>
SIADMM_HOST_DEVICE Real ball_excess(Real squared_norm, Real squared_radius) {
  return squared_norm > squared_radius ? 1 - std::sqrt(squared_radius / squared_norm) : 0;
}

}  // namespace siadmm::kernels
