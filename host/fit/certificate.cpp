#include "fit/certificate.hpp"

#include <limits>

namespace siadmm::fitting {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

}  // namespace

Rounding::Rounding(const Sample& sample, const Vector& v, double squares)
    : sample_(&sample),
      of_a_residual_(4 * kEpsilon * (sample.target_magnitude() + sample.magnitude().dot(v.cwiseAbs()))),
      of_a_product_(4 * kEpsilon * std::sqrt(squares)) {}

// Two dual points are tried. One is the residuals, shrunk until feasible, with the ridge taken as more rows.
// The other is the residuals as they are, which are feasible where there is a ridge. Both gaps are written as
// sums of terms that are at least 0, so nothing large cancels.
Certificate certify(const Sample& sample, const PenaltyWeights& penalty, const Vector& v,
                    const Evaluation& loss) {
  const bool positive = sample.design().positive;
  const Rounding rounding(sample, v, loss.squares);
  const double squares = loss.squares + penalty.l2.dot(v.cwiseAbs2());
  const double objective = squares / 2 + penalty.l1.dot(v.cwiseAbs());
  if (!std::isfinite(objective)) return {objective};
  const auto outward = [&](double correlation) { return positive ? correlation : std::abs(correlation); };

  double shrink = 1;
  double gradient = 0;
  double unshrunk_gap = 0;
  for (Index j = 0; j < v.size(); ++j) {
    const double l1 = penalty.l1[j];
    const double l2 = penalty.l2[j];
    const double correlation = loss.correlation[j];
    if (v[j] == 0 && outward(correlation) <= l1) continue;
    const double noise = rounding.of_correlation(j);
    const double net = outward(correlation - l2 * v[j]) - noise;
    if (net > l1) shrink = std::min(shrink, l1 / net);
    gradient = std::max(gradient, std::abs(correlation) - noise - l1);
    const double excess = std::max(0.0, outward(correlation) - l1);
    const double along = v[j] > 0 ? correlation : -correlation;
    if (l2 == 0) {
      unshrunk_gap += excess > noise ? HUGE_VAL : std::abs(v[j]) * std::max(0.0, l1 - along - noise);
    } else {
      unshrunk_gap += std::pow(std::max(0.0, std::abs(excess - l2 * std::abs(v[j])) - noise), 2) / (2 * l2) +
                      std::abs(v[j]) * std::max(0.0, l1 + excess - along - noise);
    }
  }
  if (penalty.is_none) {
    return {objective, NAN,
            gradient == 0 ? 0 : gradient / sample.at_zero().correlation.lpNorm<Eigen::Infinity>()};
  }
  if (objective <= std::pow(rounding.of_a_residual(), 2)) return {objective, 0, 0};

  double gap = std::pow(1 - shrink, 2) * squares / 2;
  for (Index j = 0; j < v.size(); ++j) {
    if (v[j] == 0) continue;
    const double along = (v[j] > 0 ? 1 : -1) * (loss.correlation[j] - penalty.l2[j] * v[j]);
    gap += std::abs(v[j]) * std::max(0.0, penalty.l1[j] - shrink * (along + rounding.of_correlation(j)));
  }
  gap = std::max(std::min(gap, unshrunk_gap), kEpsilon * objective);  // float64 can vouch for no less
  return {objective, gap, gap / objective};
}

}  // namespace siadmm::fitting
