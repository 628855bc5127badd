#pragma once

#include <Eigen/Core>
#include <cmath>

namespace siadmm::solver::adaptive {

/// A number with about 32 digits, as the sum of two doubles (Dekker, 1971). It has what Eigen's sparse LDL'
/// asks of a scalar.
struct DoubleDouble {
  DoubleDouble(double own_high = 0) : high(own_high) {}
  explicit operator double() const { return high; }

  friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const double sum = a.high + b.high;
    const double of_b = sum - a.high;
    return normalised(sum, (a.high - (sum - of_b)) + (b.high - of_b) + (a.low + b.low));
  }
  friend DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const double product = a.high * b.high;
    return normalised(product, std::fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high));
  }
  friend DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double quotient = a.high / b.high;
    return normalised(quotient, (a - b * quotient).high / b.high);
  }
  friend DoubleDouble operator-(DoubleDouble a) { return normalised(-a.high, -a.low); }
  friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }
  DoubleDouble& operator+=(DoubleDouble other) { return *this = *this + other; }
  DoubleDouble& operator-=(DoubleDouble other) { return *this = *this - other; }
  DoubleDouble& operator/=(DoubleDouble other) { return *this = *this / other; }
  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the 0 of the generated comparison for a pointer
  friend auto operator<=>(const DoubleDouble&, const DoubleDouble&) = default;

  // Only to the digits of a double, which is enough for a row's weight.
  friend DoubleDouble sqrt(DoubleDouble a) { return std::sqrt(a.high); }
  friend DoubleDouble abs(DoubleDouble a) { return a.high < 0 ? -a : a; }

  double high;
  double low = 0;

 private:
  static DoubleDouble normalised(double large, double small) {
    DoubleDouble made(large + small);
    made.low = small - (made.high - large);
    return made;
  }
};

}  // namespace siadmm::solver::adaptive

template <>
struct Eigen::NumTraits<siadmm::solver::adaptive::DoubleDouble> : Eigen::NumTraits<double> {
  using Real = siadmm::solver::adaptive::DoubleDouble;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = Real;
  enum : std::uint8_t { RequireInitialization = 1 };
};
