// An exponential that a compiler can run in vector lanes, which the C library's is not.
#pragma once

#include <cmath>
#include <numbers>
#include <type_traits>

#include "kernels/math/array.hpp"

namespace siadmm::kernels {

/// 1 + x/k (1 + x/(k + 1) (...)), as far as x/kLast.
template <int kFirst, int kLast, class Real>
SIADMM_IN_LANES Real exponential_series(Real x) {
  if constexpr (kFirst > kLast) {
    return 1;
  } else {
    return 1 + x * (Real{1} / kFirst) * exponential_series<kFirst + 1, kLast>(x);
  }
}

/// exp(x), with x held to where neither it nor its reciprocal comes near the subnormals. NaN stays NaN.
template <class Real>
SIADMM_IN_LANES Real bounded_exp(Real x) {
  constexpr bool kSingle = std::is_same_v<Real, float>;
  constexpr Real kLimit = kSingle ? 50 : 500;
  x = x > kLimit ? kLimit : x;
  x = x < -kLimit ? -kLimit : x;
#if defined(__CUDA_ARCH__)
  return std::exp(x);
#else
  if constexpr (std::is_same_v<Real, long double>) {
    return std::exp(x);
  } else {
    using Bits = std::conditional_t<kSingle, std::uint32_t, std::uint64_t>;
    constexpr int kFraction = kSingle ? 23 : 52;
    // Adding this rounds to a whole number, and leaves that plus the exponent's bias in the lowest bits.
    constexpr auto kRounder = static_cast<Real>(kSingle ? 0x1.8p23 + 127 : 0x1.8p52 + 1023);
    constexpr Real kCoarseLog2 = 0x1.62e4p-1;  // so short that its whole multiples are exact
    constexpr auto kRestOfLog2 = static_cast<Real>(1.42860682030941723212e-6);
    const Real rounded = x * std::numbers::log2e_v<Real> + kRounder;
    const Real twos = rounded - kRounder;
    const Real rest = x - twos * kCoarseLog2 - twos * kRestOfLog2;
    const auto power = __builtin_bit_cast(Real, __builtin_bit_cast(Bits, rounded) << kFraction);
    return exponential_series < 1, kSingle ? 7 : 13 > (rest)*power;
  }
#endif
}

}  // namespace siadmm::kernels
