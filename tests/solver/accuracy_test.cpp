// The statistical claims of the docs, at full size. The limits are the targets the presets were tuned to.
#include <numeric>

#include "siadmm/solve.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

TEST(Accuracy, TunedLassoAtNOneHundred) {
  const Result result = solve(lasso({.n = 100}), {.samples = 400'000, .reps = 32});
  EXPECT_LE(mean_error(result), 1.1e-4);
  EXPECT_GT(std::ranges::count(result.x.values, 0.0), 0.8 * static_cast<double>(result.x.values.size()));
  EXPECT_GT(result.support->recovered, 0.75);
}

TEST(Accuracy, TunedLassoAtNOneThousand) {
  EXPECT_LE(mean_error(solve(lasso({.n = 1000}), {.samples = 400'000, .reps = 6})), 9e-4);
}

TEST(Accuracy, TunedLassoAtNTenThousand) {
  EXPECT_LE(mean_error(solve(lasso({.n = 10'000}), {.samples = 400'000, .reps = 1})), 0.06);
}

TEST(Accuracy, RegressionIsThePapersInKindAndTunedBeatsIt) {
  struct Row {
    std::uint64_t n, samples;
    double paper, tuned_limit;
  };
  for (const Row& row : {Row{50, 429'139, 6.68e-4, 3e-4}, Row{100, 200'028, 3.08e-3, 1.3e-3}}) {
    const Problem problem = regression({.n = row.n});
    const double paper = mean_error(
        solve(problem, {.preset = Preset::paper, .samples = row.samples, .remainder = Remainder::merge}));
    const double tuned = mean_error(solve(problem, {.samples = row.samples}));
    EXPECT_THAT(paper / row.paper, ::testing::AllOf(::testing::Gt(1 / 3.0), ::testing::Lt(3)));
    EXPECT_LE(tuned, row.tuned_limit);
    EXPECT_GT(paper / tuned, 3);
  }
}

TEST(Accuracy, DsaWorsensAsItsBallGrowsAndDivergesWithout) {
  const auto dsa = [](double ball) {
    return solve(regression({.n = 50}), {.method = Method::dsa, .samples = 50'000, .ball = ball});
  };
  EXPECT_LT(2 * mean_error(dsa(50)), mean_error(dsa(5000)));
  EXPECT_LT(2 * mean_error(dsa(5000)), mean_error(dsa(500'000)));
  EXPECT_EQ(dsa(HUGE_VAL).status, Status::diverged);
}

/// The least-squares slope of log error against log samples, over the last two decades.
double late_slope(const std::vector<Point>& trajectory) {
  double count = 0, x = 0, y = 0, xx = 0, xy = 0;
  for (const Point& p : trajectory) {
    if (100 * p.samples < trajectory.back().samples) continue;
    const double log_samples = std::log(static_cast<double>(p.samples));
    count += 1, x += log_samples, y += std::log(p.error.mean);
    xx += log_samples * log_samples, xy += log_samples * std::log(p.error.mean);
  }
  return (count * xy - x * y) / (count * xx - x * x);
}

TEST(Accuracy, TheErrorStaysUnderTheBoundAndFallsAsOneOverSamples) {
  for (const auto& [problem, outer] : {std::pair{lasso({.n = 10}), 70}, {regression({.n = 6}), 40}}) {
    const Result result = solve(problem, {.preset = Preset::paper,
                                          .outer = outer,
                                          .reps = 32,
                                          .rho = problem.family == Problem::Family::lasso ? 10 : 3,
                                          .inner = 500,
                                          .eta = 0.9,
                                          .bound = true});
    for (const Point& p : std::span(result.trajectory).subspan(1))
      EXPECT_LT(std::log10(p.error.mean), p.log10_bound.value_or(NAN));
    EXPECT_NEAR(late_slope(result.trajectory), -1, 0.15);
  }
}

// Seed 4 is badly conditioned: its multiplier has length 158, and even exact ADMM takes 180 iterations.
TEST(Accuracy, GeneralProblemsConvergeToTheirKktPoints) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    GeneralProblem general(seed);
    general.settings.samples = seed == 4 ? 4'000'000 : 400'000;
    general.settings.reps = 2;
    const Result result = solve(general.problem, general.settings);
    // The noise of a gradient grows with the distance from the truths, as the multiplier does.
    const double tolerance =
        (10 + general.lambda.norm()) / std::sqrt(static_cast<double>(*general.settings.samples));
    EXPECT_LT(farthest_from(result.x, general.x), tolerance) << seed;
    EXPECT_LT(farthest_from(result.y, general.y), tolerance) << seed;
  }
}

TEST(Accuracy, ThePolynomialScheduleConverges) {
  const Result result = solve(lasso({.n = 10}), {.outer = 40, .schedule = Schedule::polynomial, .inner = 10});
  EXPECT_LT(mean_error(result), 2e-4);  // its 221,000 samples allow about 4e-5
}

TEST(Accuracy, AnAbsurdErrorIsDivergenceEvenWhenFinite) {
  const Result result =
      solve(lasso({.n = 200}), {.preset = Preset::paper, .outer = 10, .precision = Precision::f64});
  EXPECT_EQ(result.status, Status::diverged);
  ASSERT_TRUE(std::isfinite(mean_error(result)));
  EXPECT_NEAR(mean_error(result), std::reduce(result.errors.begin(), result.errors.end()) / 16,
              1e-12 * mean_error(result));
  EXPECT_THAT(result.warnings, mentions("--steps shifted"));
}

TEST(Advice, BlamesTheNoiseOnlyWhereItExplainsTheError) {
  EXPECT_THAT(solve(lasso({.n = 30, .noise_variance = 1e5}), {.samples = 20'000, .reps = 8}).warnings,
              ::testing::ElementsAre(::testing::HasSubstr("the noise is too large")));
  EXPECT_THAT(
      solve(lasso({.n = 100}), {.preset = Preset::paper, .outer = 1, .reps = 8, .inner = 300, .floor = false})
          .warnings,
      ::testing::Not(mentions("the noise")));
}

}  // namespace
}  // namespace siadmm::test
