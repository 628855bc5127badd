#include "study/intervals.hpp"

#include <fmt/core.h>
#include <numbers>
#include <unsupported/Eigen/SpecialFunctions>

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

/// The quantile of a gamma distribution with mean 1, at the level of this normal score.
double gamma_quantile(double shape, double score) {
  constexpr double kNearlyNormal = 2000;
  constexpr int kMostSteps = 50;
  const double root = 1 - 1 / (9 * shape) + score / (3 * std::sqrt(shape));  // Wilson and Hilferty's
  if (shape > kNearlyNormal) return root * root * root;
  // Newton's method on the logarithm of the tail, which is concave in that of the quantile.
  const double log_tail = std::log(std::erfc(std::abs(score) / std::numbers::sqrt2) / 2);
  const double log_gamma = Eigen::numext::lgamma(shape);
  double log_x = (log_tail + log_gamma + std::log(shape)) / shape;
  if (root > 0) log_x = std::max(score < 0 ? log_x : -HUGE_VAL, std::log(shape * root * root * root));
  for (int step = 0; step < kMostSteps; ++step) {
    const double x = std::exp(log_x);
    const double log_own =
        std::log(score < 0 ? Eigen::numext::igamma(shape, x) : Eigen::numext::igammac(shape, x));
    const double move = (log_own - log_tail) / std::exp(shape * log_x - x - log_gamma - log_own);
    if (!std::isfinite(move)) break;
    log_x += score < 0 ? -move : move;
    if (std::abs(move) < 1e-7) break;
  }
  return std::exp(log_x) / shape;
}

}  // namespace

Statistic skewed(const Statistic& student) {
  const auto [mean, std_error, low, high] = student;
  if (!(mean > 0 && std_error > 0 && high > mean && std::isfinite(high))) return student;
  const double shape = std::pow(mean / std_error, 2);
  const double score = (high - mean) / std_error;
  return {mean, std_error, mean / gamma_quantile(shape, score), mean / gamma_quantile(shape, -score)};
}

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
