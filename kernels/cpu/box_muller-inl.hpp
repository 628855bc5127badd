// Box-Muller on vectors of Philox words. The polynomials are minimax fits, as short as the stated accuracy
// allows: a normal is within 2e-5 of the formula in float32 (apart from the rounding of the uniform itself,
// which cuRAND shares) and within 1e-12 in float64.
#if defined(SIADMM_CPU_BOX_MULLER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_BOX_MULLER_INL
#undef SIADMM_CPU_BOX_MULLER_INL
#else
#define SIADMM_CPU_BOX_MULLER_INL
#endif

#include <array>
#include <bit>
#include <cstdint>
#include <numbers>

#include "kernels/cpu/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// Several vectors whose instructions are interleaved. Each is one long chain of dependent instructions, and
/// a core cannot look far enough ahead to overlap chains that follow one another.
template <class Real, std::size_t kCount>
using Abreast = std::array<Vec<Real>, kCount>;

/// Coefficients from the constant term up.
template <class Real, std::size_t kCount, std::size_t kTerms>
HWY_INLINE Abreast<Real, kCount> polynomial(const Abreast<Real, kCount>& x,
                                            const std::array<Real, kTerms>& coefficients) {
  Abreast<Real, kCount> sums;
  HWY_UNROLL(8)
  for (Vec<Real>& sum : sums) sum = splat<Real>(coefficients.back());
  HWY_UNROLL(8)
  for (std::size_t term = kTerms - 1; term > 0; --term) {
    HWY_UNROLL(8)
    for (std::size_t k = 0; k < kCount; ++k)
      sums[k] = hn::MulAdd(sums[k], x[k], splat<Real>(coefficients[term - 1]));
  }
  return sums;
}

HWY_INLINE Vec<std::int32_t> if_negative_then_else(Vec<std::int32_t> test, Vec<std::int32_t> yes,
                                                   Vec<std::int32_t> no) {
#if HWY_TARGET == HWY_SSSE3
  // Here Highway 1.0 takes every bit of the test as a mask, and not its sign alone.
  return hn::IfThenElse(test < splat<std::int32_t>(0), yes, no);
#else
  return hn::IfNegativeThenElse(test, yes, no);
#endif
}

/// -2 ln(a word's uniform) = whole + factor * kLog(argument).
template <class Real>
struct Logarithm {
  Vec<Real> whole;
  Vec<Real> factor;
  Vec<Real> argument;
};

template <class Real>
struct BoxMuller;

template <>
struct BoxMuller<float> {
  using V = Vec<float>;
  // -2 ln(1 + f) / f, for 1 + f between sqrt(1/2) and sqrt(2).
  static constexpr std::array kLog{-2.00000195F,  1.00002226F,  -0.666290178F, 0.498194888F,
                                   -0.409926594F, 0.373357053F, -0.237922040F};
  // sqrt(2) sin(pi x / 2) / x and sqrt(2) cos(pi x / 2), in x^2, for |x| <= 1.
  static constexpr std::array kSin{2.22143395F, -0.913430428F, 0.112337127F, -0.00612792212F};
  static constexpr std::array kCos{1.41421350F, -1.74471275F, 0.358716323F, -0.0294306718F, 0.00121366481F};

  static HWY_INLINE Logarithm<float> reduce(V word) {
    // The conversion is signed, so the upper half of the range comes out one too low.
    const auto lift = if_negative_then_else(as<std::int32_t>(word), as<std::int32_t>(splat<float>(1)),
                                            as<std::int32_t>(splat<float>(0x1p-33)));
    const V uniform = hn::MulAdd(signed_value(word), splat<float>(0x1p-32), as<float>(lift));
    const auto bits = as<std::int32_t>(uniform);
    const auto exponent =
        (bits - as<std::int32_t>(splat<float>(std::numbers::sqrt2 / 2))) & splat<std::int32_t>(0xFF800000);
    const V f = as<float>(bits - exponent) - splat<float>(1);
    const V whole = hn::ConvertTo(Tag<float>(), exponent) * splat<float>(-2 * std::numbers::ln2 * 0x1p-23);
    return {whole, f, f};
  }

  /// The angle over pi, in [-1, 1).
  static HWY_INLINE V angle(V word) { return signed_value(word) * splat<float>(0x1p-31); }

  static HWY_INLINE V signed_value(V word) { return hn::ConvertTo(Tag<float>(), as<std::int32_t>(word)); }
};

template <>
struct BoxMuller<double> {
  using V = Vec<double>;
  // -2 ln(m) / s in s^2, where s = (m - 1) / (m + 1) and m is between sqrt(1/2) and sqrt(2).
  static constexpr std::array kLog{-3.9999999999998934, -1.3333333335930293,  -0.7999998974436142,
                                   -0.5714433603400338, -0.44348354421675246, -0.3921816816307629};
  static constexpr std::array kSin{2.2214414690783495,    -0.9135311874682682,    0.11270239252145253,
                                   -0.006620998586360818, 0.00022689416091070558, -5.084358067257182e-06,
                                   7.702513413087773e-08};
  static constexpr std::array kCos{1.4142135623730923,    -1.7447160499093697,   0.35874285842681036,
                                   -0.02950541739488641,  0.0013000301160542883, -3.564057418449661e-05,
                                   6.656301939913202e-07, -8.667713056923305e-09};

  static HWY_INLINE Logarithm<double> reduce(V word) {
    const auto bits = as<std::uint64_t>(uniform(word));
    // Adding 1 - sqrt(1/2) to the bits carries into the exponent just when the mantissa passes sqrt(2).
    constexpr auto kCarry =
        std::bit_cast<std::uint64_t>(1.0) - std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
    const auto biased = hn::ShiftRight<52>(bits + splat<std::uint64_t>(kCarry));
    const V m = as<double>(bits - hn::ShiftLeft<52>(biased) + as<std::uint64_t>(splat<double>(1)));
    const V exponent = (as<double>(biased) | splat<double>(0x1p52)) - splat<double>(0x1p52 + 1023);
    const V s = (m - splat<double>(1)) / (m + splat<double>(1));
    return {exponent * splat<double>(-2 * std::numbers::ln2), s, s * s};
  }

  static HWY_INLINE V angle(V word) {
    const V half_a_turn_on = word ^ as<double>(splat<std::uint64_t>(0x80000000));
    return hn::MulSub(uniform(half_a_turn_on), splat<double>(2), splat<double>(1));
  }

  /// As the low half of the double 2^20, a word counts in units of 2^-32.
  static HWY_INLINE V uniform(V word) {
    const auto placed = hn::OddEven(as<std::uint32_t>(splat<double>(0x1p20)), as<std::uint32_t>(word));
    return as<double>(placed) - splat<double>(0x1p20 - 0x1p-33);
  }
};

/// Replaces the first word of each of kPairs pairs of rows by the square of its radius.
template <std::size_t kPairs, class Real>
HWY_INLINE void square_radii(Rows<Real> pairs) {
  Logarithm<Real> logarithms[kPairs];
  Abreast<Real, kPairs> arguments;
  HWY_UNROLL(8)
  for (std::size_t k = 0; k < kPairs; ++k) {
    logarithms[k] = BoxMuller<Real>::reduce(pairs[2 * k]);
    arguments[k] = logarithms[k].argument;
  }
  const auto series = polynomial(arguments, BoxMuller<Real>::kLog);
  HWY_UNROLL(8)
  for (std::size_t k = 0; k < kPairs; ++k)
    pairs.set(2 * k, hn::MulAdd(series[k], logarithms[k].factor, logarithms[k].whole));
}

/// radius * (sin, cos) for pairs of rows that hold a squared radius and the word of an angle. The half angle
/// needs no range reduction and no sign repair, and the root is taken here, beside the multiply-adds.
template <std::size_t kPairs, class Real>
HWY_INLINE Abreast<Real, 2 * kPairs> rotate(Rows<Real> pairs) {
  Abreast<Real, kPairs> angles;
  Abreast<Real, kPairs> squares;
  HWY_UNROLL(4)
  for (std::size_t k = 0; k < kPairs; ++k) {
    angles[k] = BoxMuller<Real>::angle(pairs[2 * k + 1]);
    squares[k] = angles[k] * angles[k];
  }
  const auto sines = polynomial(squares, BoxMuller<Real>::kSin);
  const auto cosines = polynomial(squares, BoxMuller<Real>::kCos);
  Abreast<Real, 2 * kPairs> normals;
  HWY_UNROLL(4)
  for (std::size_t k = 0; k < kPairs; ++k) {
    const Vec<Real> radius = hn::Sqrt(pairs[2 * k]);
    const Vec<Real> sine = angles[k] * sines[k];
    const Vec<Real> scaled = radius * sine;
    normals[2 * k] = scaled * cosines[k];
    normals[2 * k + 1] = hn::NegMulAdd(scaled, sine, radius);
  }
  return normals;
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
