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

/// The terms x^k / k! from kFirst, over x^kFirst, as Estrin groups them. Its chain of operations grows only
/// with the logarithm of their number.
template <int kFirst, int kCount, class Real>
SIADMM_IN_LANES Real exponential_tree(Real x) {
  if constexpr (kCount == 1) {
    constexpr double kCoefficient = [] {
      double factorial = 1;
      for (int k = 2; k <= kFirst; ++k) factorial *= k;
      return 1 / factorial;
    }();
    return static_cast<Real>(kCoefficient);
  } else {
    constexpr int kLower = kCount > 8 ? 8 : kCount > 4 ? 4 : kCount > 2 ? 2 : 1;
    const Real square = x * x;
    const Real power = kLower == 1   ? x
                       : kLower == 2 ? square
                       : kLower == 4 ? square * square
                                     : (square * square) * (square * square);
    return exponential_tree<kFirst, kLower>(x) +
           power * exponential_tree<kFirst + kLower, kCount - kLower>(x);
  }
}

/// exp(x), with x held to where neither it nor its reciprocal comes near the subnormals. NaN stays NaN.
/// `kIsAwaited` suits a loop that can do nothing else until it has the value. It rounds differently.
template <bool kIsAwaited = false, class Real>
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
    constexpr int kDegree = kSingle ? 7 : 13;
    if constexpr (kIsAwaited) return exponential_tree<0, kDegree + 1>(rest) * power;
    return exponential_series<1, kDegree>(rest) * power;
  }
#endif
}

}  // namespace siadmm::kernels
