// The losses, as functions of a sample's margin m = l . v and its response s. The sampled gradient is
// slope(m, s) times l.
//
// To add one, write its struct and list it in LossKind, kEveryLoss and LossFunction::visit.
#pragma once

#include <array>

#include "kernels/math/exponential.hpp"

namespace siadmm::kernels {

enum class LossKind : std::uint8_t { squared, logistic, squared_hinge, huber };
inline constexpr std::array kEveryLoss{LossKind::squared, LossKind::logistic, LossKind::squared_hinge,
                                       LossKind::huber};

/// A loss's `gap` is that of Fenchel's inequality at `shrink` times its slope, which is a row's part of a
/// duality gap. This is the gap of the losses whose conjugate is u s + u^2 / 4.
template <class Real>
SIADMM_IN_LANES Real gap_of_quadratic_conjugate(Real slope, Real residual, Real shrink) {
  return (1 - shrink) * slope * (residual - (1 + shrink) * slope / 4);
}

template <class Real>
struct SquaredLoss {
  static constexpr bool kTakesLabels = false;
  static constexpr double kLargestCurvature = 2;
  /// Whether it only nears its infimum as the margin grows, so that separable labels leave no minimiser.
  static constexpr bool kMayBeSeparable = false;

  /// For the built-in lasso, whose truth has about this many non-zeros.
  static double default_l1(double /*non_zeros*/) { return 0.1; }

  SIADMM_IN_LANES Real value(Real m, Real s) const { return (m - s) * (m - s); }
  SIADMM_IN_LANES Real slope(Real m, Real s) const { return 2 * (m - s); }
  SIADMM_IN_LANES Real curvature(Real /*m*/, Real /*s*/) const { return 2; }
  SIADMM_IN_LANES Real gap(Real m, Real s, Real shrink) const {
    return gap_of_quadratic_conjugate(slope(m, s), m - s, shrink);
  }
  /// The curvature changes fastest at plus and minus this margin, where s is a label or 0.
  SIADMM_IN_LANES Real bend() const { return 0; }
};

template <class Real>
struct LogisticLoss {
  static constexpr bool kTakesLabels = true;
  static constexpr double kLargestCurvature = 0.25;
  static constexpr bool kMayBeSeparable = true;

  /// At 0, a non-zero of the truth has a gradient of about 0.7 over the root of their number.
  static double default_l1(double non_zeros) { return 0.03 / std::sqrt(1 + non_zeros); }

  SIADMM_IN_LANES Real value(Real m, Real s) const {
    return (s * m < 0 ? -s * m : 0) + std::log1p(std::exp(-std::abs(m)));
  }
  template <bool kIsAwaited = false>
  SIADMM_IN_LANES Real slope(Real m, Real s) const {
    return -s / (1 + bounded_exp<kIsAwaited>(s * m));
  }
  SIADMM_IN_LANES Real curvature(Real m, Real /*s*/) const {
    const Real odds = bounded_exp(m);
    return 1 / (2 + odds + 1 / odds);
  }
  SIADMM_IN_LANES Real gap(Real m, Real s, Real shrink) const {
    const Real chance = shrink * std::abs(slope(m, s));
    return (chance > 0 ? chance * std::log(shrink) : 0) +
           (chance < 1 ? (1 - chance) * (std::log1p(-chance) + value(m, s)) : 0);
  }
  SIADMM_IN_LANES Real bend() const { return 0; }
};

template <class Real>
struct SquaredHingeLoss {
  static constexpr bool kTakesLabels = true;
  static constexpr double kLargestCurvature = 2;
  static constexpr bool kMayBeSeparable = false;

  /// Its gradient at 0 is four times the logistic loss's.
  static double default_l1(double non_zeros) { return 4 * LogisticLoss<Real>::default_l1(non_zeros); }

  SIADMM_IN_LANES Real value(Real m, Real s) const { return s * m > 1 ? 0 : (1 - s * m) * (1 - s * m); }
  SIADMM_IN_LANES Real slope(Real m, Real s) const { return s * m > 1 ? 0 : 2 * (m - s); }
  SIADMM_IN_LANES Real curvature(Real m, Real s) const { return s * m > 1 ? 0 : 2; }
  SIADMM_IN_LANES Real gap(Real m, Real s, Real shrink) const {
    return gap_of_quadratic_conjugate(slope(m, s), m - s, shrink);
  }
  SIADMM_IN_LANES Real bend() const { return 1; }
};

template <class Real>
struct HuberLoss {
  static constexpr bool kTakesLabels = false;
  static constexpr double kLargestCurvature = 2;
  static constexpr bool kMayBeSeparable = false;

  static double default_l1(double non_zeros) { return SquaredLoss<Real>::default_l1(non_zeros); }

  Real threshold;

  SIADMM_IN_LANES Real value(Real m, Real s) const {
    const Real size = std::abs(m - s);
    return size > threshold ? threshold * (2 * size - threshold) : size * size;
  }
  SIADMM_IN_LANES Real slope(Real m, Real s) const {
    const Real below = m - s > threshold ? threshold : m - s;
    return 2 * (below < -threshold ? -threshold : below);
  }
  SIADMM_IN_LANES Real curvature(Real m, Real s) const { return std::abs(m - s) > threshold ? 0 : 2; }
  SIADMM_IN_LANES Real gap(Real m, Real s, Real shrink) const {
    return gap_of_quadratic_conjugate(slope(m, s), m - s, shrink);
  }
  SIADMM_IN_LANES Real bend() const { return threshold; }
};

/// Any of them. A loop that is to run in vector lanes goes inside visit(), which chooses once.
template <class Real>
struct LossFunction {
  LossKind kind = LossKind::squared;
  Real threshold = 1;

  template <class Visit>
  SIADMM_IN_LANES auto visit(const Visit& with) const {
    switch (kind) {
      case LossKind::logistic:
        return with(LogisticLoss<Real>{});
      case LossKind::squared_hinge:
        return with(SquaredHingeLoss<Real>{});
      case LossKind::huber:
        return with(HuberLoss<Real>{threshold});
      case LossKind::squared:
        break;
    }
    return with(SquaredLoss<Real>{});
  }

  SIADMM_HOST_DEVICE bool is_squared() const { return kind == LossKind::squared; }
  SIADMM_HOST_DEVICE bool takes_labels() const {
    return visit([](auto own) { return decltype(own)::kTakesLabels; });
  }
  SIADMM_HOST_DEVICE bool may_be_separable() const {
    return visit([](auto own) { return decltype(own)::kMayBeSeparable; });
  }
  SIADMM_HOST_DEVICE double largest_curvature() const {
    return visit([](auto own) { return decltype(own)::kLargestCurvature; });
  }
  SIADMM_HOST_DEVICE Real slope(Real m, Real s) const {
    return visit([&](auto own) { return own.slope(m, s); });
  }
  SIADMM_HOST_DEVICE Real value(Real m, Real s) const {
    return visit([&](auto own) { return own.value(m, s); });
  }
  SIADMM_HOST_DEVICE Real curvature(Real m, Real s) const {
    return visit([&](auto own) { return own.curvature(m, s); });
  }

  template <class Other>
  LossFunction<Other> as() const {
    return {kind, static_cast<Other>(threshold)};
  }
};

}  // namespace siadmm::kernels
