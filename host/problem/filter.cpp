#include "problem/filter.hpp"

#include <array>
#include <limits>

namespace siadmm::problem {
namespace {

/// Sturm's count of the eigenvalues below each of two points. The two chains of divisions overlap.
std::array<Index, 2> eigenvalues_below(const Tridiagonal& t, std::array<double, 2> points) {
  std::array<Index, 2> counts{};
  std::array<double, 2> pivots{1, 1};
  for (Index i = 0; i < t.diagonal.size(); ++i) {
    for (int k = 0; k < 2; ++k) {
      pivots[k] = t.diagonal[i] - points[k] - t.below[i] * t.below[i] / pivots[k];
      if (pivots[k] == 0) pivots[k] = std::numeric_limits<double>::min();
      counts[k] += pivots[k] < 0 ? 1 : 0;
    }
  }
  return counts;
}

/// Intervals that hold the least and the greatest eigenvalue: Gershgorin's bound outside, and a Rayleigh
/// quotient inside. For a long AR(1) chain they are about 1 / n^2 wide.
std::array<Spectrum, 2> bracket_extremes(const Tridiagonal& t) {
  constexpr double kRounding = 1e-14;  // of the largest, in these sums and in Sturm's count
  const Index n = t.diagonal.size();
  Spectrum outer{HUGE_VAL, 0};
  long double squares = 0, of_diagonal = 0, beside = 0;
  for (Index i = 0; i < n; ++i) {
    const double radius = std::abs(t.below[i]) + (i + 1 < n ? std::abs(t.below[i + 1]) : 0);
    outer = {std::min(outer.min, t.diagonal[i] - radius), std::max(outer.max, t.diagonal[i] + radius)};
    const auto arch = static_cast<long double>(i + 1) * static_cast<long double>(n - i);  // with either signs
    squares += arch * arch;
    of_diagonal += t.diagonal[i] * arch * arch;
    beside +=
        2 * std::abs(t.below[i]) * arch * static_cast<long double>(i) * static_cast<long double>(n - i + 1);
  }
  const double margin = kRounding * outer.max;
  return {Spectrum{outer.min - margin, static_cast<double>((of_diagonal - beside) / squares) + margin},
          Spectrum{static_cast<double>((of_diagonal + beside) / squares) - margin, outer.max + margin}};
}

}  // namespace

Tridiagonal tridiagonal_inverse(const Operator& op) {
  const Index n = op.rows();
  if (op.is_diagonal()) return {op.diagonal_entries().cwiseInverse(), Vector::Zero(n)};
  Tridiagonal t{op.entries().cwiseInverse(), -op.feedback().cwiseQuotient(op.entries())};
  t.diagonal.head(n - 1) -= t.below.tail(n - 1).cwiseProduct(op.feedback().tail(n - 1));
  return t;
}

Vector apply_filter(const Operator& filter, const Vector& v) {
  const Vector& feedback = filter.feedback();
  Vector out = v;
  for (Index i = v.size() - 1; i > 0; --i) out[i - 1] += feedback[i] * out[i];
  out.array() *= filter.entries().array();
  for (Index i = 1; i < v.size(); ++i) out[i] += feedback[i] * out[i - 1];
  return out + filter.shift() * v;
}

Spectrum filter_spectrum(const Operator& filter) {
  constexpr int kBisections = 64;
  const Tridiagonal t = tridiagonal_inverse(filter);
  const double ceiling = 2 * (t.diagonal.maxCoeff() + t.below.cwiseAbs().maxCoeff());
  const std::array<Index, 2> wanted{1, filter.rows()};
  std::array<double, 2> low{0, 0};
  std::array<double, 2> high{ceiling, ceiling};
  const std::array<Spectrum, 2> brackets = bracket_extremes(t);
  std::array<int, 2> steps{};
  for (;;) {
    // A count is a pass over the matrix, so it is made only where the bracket leaves the answer open.
    std::array<double, 2> middle{};
    for (int k = 0; k < 2; ++k) {
      for (; steps[k] < kBisections; ++steps[k]) {
        middle[k] = (low[k] + high[k]) / 2;
        if (middle[k] == low[k] || middle[k] == high[k]) continue;
        if (middle[k] > brackets[k].min && middle[k] < brackets[k].max) break;
        (middle[k] >= brackets[k].max ? high : low)[k] = middle[k];
      }
    }
    if (steps[0] == kBisections && steps[1] == kBisections) break;
    const std::array<Index, 2> counts = eigenvalues_below(t, middle);
    for (int k = 0; k < 2; ++k) {
      if (steps[k] == kBisections) continue;
      (counts[k] >= wanted[k] ? high : low)[k] = middle[k];
      ++steps[k];
    }
  }
  return {filter.shift() + 1 / low[1], filter.shift() + 1 / low[0]};
}

// (s I + T^-1)^-1 = (I - (I + s T)^-1) / s, and I + s T is factored from its last row up.
Operator filter_inverse(const Operator& filter) {
  const double s = filter.shift();
  const Tridiagonal t = tridiagonal_inverse(filter);
  Vector pivots = (s * t.diagonal).array() + 1;
  Vector feedback = Vector::Zero(filter.rows());
  for (Index i = filter.rows() - 1; i > 0; --i) {
    feedback[i] = -s * t.below[i] / pivots[i];
    pivots[i - 1] += s * t.below[i] * feedback[i];
  }
  return Operator::filter(std::move(feedback), (-s * pivots).cwiseInverse(), 1 / s);
}

}  // namespace siadmm::problem
