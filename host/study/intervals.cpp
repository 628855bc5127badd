#include "study/intervals.hpp"

#include <fmt/core.h>

#include "siadmm/error.hpp"
#include "statistics.hpp"

namespace siadmm::study {
namespace {

using problem::Dense;

/// A sum of independent estimates of variance, with Satterthwaite's degrees of freedom.
class VarianceSum {
 public:
  void add(double variance, Eigen::Index degrees_of_freedom) {
    sum_ += variance;
    spread_ += variance * variance / static_cast<double>(degrees_of_freedom);
  }

  Statistic around(double mean) const {
    if (!std::isfinite(sum_) || !std::isfinite(spread_)) return {mean, NAN, NAN, NAN};
    const double degrees = spread_ > 0 ? std::clamp(sum_ * sum_ / spread_ + 1e-9, 1.0, 1e9) : 1;
    const double half_width = student_975(static_cast<kernels::Index>(degrees)) * std::sqrt(sum_);
    return {mean, std::sqrt(sum_), mean - half_width, mean + half_width};
  }

 private:
  double sum_ = 0;
  double spread_ = 0;
};

/// NaN for one value.
double variance_of_mean(const Dense& values) {
  const auto count = static_cast<double>(values.size());
  return (values.array() - values.mean()).square().sum() / (count - 1) / count;
}

}  // namespace

Statistic wilson(double share, double trials) {
  constexpr double kZ = 1.959964;
  const double z_squared_over_n = kZ * kZ / trials;
  const double centre = (share + z_squared_over_n / 2) / (1 + z_squared_over_n);
  const double half_width =
      kZ * std::sqrt((share * (1 - share) + z_squared_over_n / 4) / trials) / (1 + z_squared_over_n);
  return {share, std::sqrt(share * (1 - share) / trials), share == 0 ? 0 : centre - half_width,
          share == 1 ? 1 : centre + half_width};
}

// Replication r adds the same noise to every instance, which the variance of the instances' means does not
// show. It is estimated from the columns, and added.
Statistic crossed_mean(const Dense& values) {
  const Eigen::Index instances = values.rows();
  const Eigen::Index reps = values.cols();
  VarianceSum variance;
  if (instances == 1 || reps == 1) {
    variance.add(variance_of_mean(values), values.size() - 1);
    return variance.around(values.mean());
  }
  variance.add(variance_of_mean(values.rowwise().mean()), instances - 1);
  const Dense within = values.colwise() - values.rowwise().mean();
  const Eigen::Index degrees = (instances - 1) * (reps - 1);
  const double interaction = (within.rowwise() - within.colwise().mean()).squaredNorm() /
                             static_cast<double>(degrees * values.size());
  variance.add(std::max(0.0, variance_of_mean(within.colwise().mean()) - interaction), reps - 1);
  return variance.around(values.mean());
}

Ratio ratio_of_means(const Dense& errors, const Dense& reference, bool paired) {
  const Dense own = errors / errors.mean();
  const Dense other = reference / reference.mean();
  VarianceSum welch;
  for (const Dense* relative : {&own, &other}) welch.add(variance_of_mean(*relative), relative->size() - 1);
  const Statistic spread = paired || errors.rows() > 1 ? crossed_mean(own - other) : welch.around(0);
  const double factor = std::exp(spread.high - spread.mean);
  const double ratio = errors.mean() / reference.mean();
  return {ratio, ratio / factor, ratio * factor, paired};
}

}  // namespace siadmm::study

namespace siadmm {

Ratio error_ratio(std::span<const double> errors, std::span<const double> reference, bool paired) {
  if (errors.empty() || reference.empty() || (paired && errors.size() != reference.size())) {
    throw InvalidInput(fmt::format("there are {} errors and {} of the reference, but a ratio needs {}",
                                   errors.size(), reference.size(),
                                   paired ? "one of each for each replication" : "at least one of each"));
  }
  for (const std::span<const double> list : {errors, reference}) {
    if (std::ranges::any_of(list, [](double error) { return error < 0; }))
      throw InvalidInput("an error cannot be negative");
  }
  return study::ratio_of_means(problem::Dense::Map(errors.data(), 1, std::ssize(errors)),
                               problem::Dense::Map(reference.data(), 1, std::ssize(reference)), paired);
}

}  // namespace siadmm
