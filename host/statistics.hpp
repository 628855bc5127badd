// Textbook statistics, which measuring and fit both use.
#pragma once

#include <algorithm>
#include <array>
#include <numbers>
#include <vector>

#include "kernels/math/moments.hpp"
#include "siadmm/result.hpp"

namespace siadmm {

/// The 97.5% point of Student's t, to four digits.
inline double student_975(kernels::Index degrees_of_freedom) {
  constexpr std::array kFew{12.7062, 4.30265, 3.18245, 2.77645, 2.57058};
  if (degrees_of_freedom <= std::ssize(kFew)) return kFew[degrees_of_freedom - 1];
  // Fisher's expansion about the normal point (Abramowitz and Stegun 26.7.5).
  const double r = 1 / static_cast<double>(degrees_of_freedom);
  return 1.959964 + r * (2.372271 + r * (2.822499 + r * (2.555850 + r * 1.589534)));
}

/// NaN if there is no value, or any was left out of the moments. One value has a mean, and no spread.
inline Statistic summarise(const kernels::Moments& moments) {
  if (moments.beyond > 0 || moments.count == 0) return {NAN, NAN, NAN, NAN};
  const auto count = static_cast<double>(moments.count);
  const double mean = moments.sum.high / count;
  if (moments.count == 1) return {mean, NAN, NAN, NAN};
  const double scatter =
      moments.least == moments.greatest ? 0 : moments.squares.high - moments.sum.high * mean;
  const double std_error = std::sqrt(std::max(0.0, scatter) / (count - 1) / count);
  const double half_width = student_975(moments.count - 1) * std_error;
  return {mean, std_error, mean - half_width, mean + half_width};
}

/// The q-quantile, interpolated between neighbours as NumPy and R do by default. NaN if any value is.
inline double quantile(std::vector<double> values, double q) {
  if (values.empty() || std::ranges::any_of(values, [](double v) { return std::isnan(v); })) return NAN;
  std::ranges::sort(values);
  const double position = q * static_cast<double>(values.size() - 1);
  const double below = values[static_cast<std::size_t>(std::floor(position))];
  const double above = values[static_cast<std::size_t>(std::ceil(position))];
  return below == above ? below : below + (position - std::floor(position)) * (above - below);
}

/// The density of non-zeros below which l1 minimisation recovers a truth from this many noiseless,
/// independent Gaussian samples a coordinate, as n grows (Donoho and Tanner, 2009).
inline double donoho_tanner_density(double samples_per_n) {
  double best = 0;
  for (int step = 1; step <= 6000 && samples_per_n < 1; ++step) {
    const double z = step * 1e-3;
    const double m = (1 + z * z) * std::erfc(z / std::numbers::sqrt2) / 2 -
                     z * std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi);
    best = std::max(best, (samples_per_n - 2 * m) / (1 + z * z - 2 * m));
  }
  return samples_per_n < 1 ? best : 1;
}

}  // namespace siadmm
