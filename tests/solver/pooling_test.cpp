#include "siadmm/run.hpp"
#include "siadmm/sweep.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

TEST(Pooling, IsTheDefaultAfterTheBurnIn) {
  const auto chosen = [](const Problem& problem, const Settings& settings) {
    return solve(problem, settings).settings.estimate;
  };
  EXPECT_EQ(chosen(lasso({.n = 50}), {.samples = 4000, .reps = 1}), Estimate::average);
  EXPECT_EQ(chosen(lasso({.n = 50}), {.samples = 5000, .reps = 1}), Estimate::pooled);
  EXPECT_EQ(chosen(lasso({.n = 50}), {.preset = Preset::paper, .samples = 9000, .reps = 1}), Estimate::last);
  EXPECT_EQ(chosen(lasso({.n = 50}), {.method = Method::exact, .estimate = Estimate::pooled}),
            Estimate::last);
}

TEST(Blocks, AreLeftOffWhereTheyWouldChangeReleasedBitsForLittle) {
  const auto blocks = [](std::uint64_t n, Settings settings) {
    settings.reps = 1;
    return solve(lasso({.n = n}), settings).settings.blocks;
  };
  EXPECT_EQ(blocks(10, {.samples = 2000}), true);
  EXPECT_EQ(blocks(10, {.samples = 100}), false);
  EXPECT_EQ(blocks(1000, {.samples = 100}), true);
  EXPECT_EQ(blocks(1000, {.samples = 100, .estimate = Estimate::average}), false);
  EXPECT_EQ(blocks(1000, {.preset = Preset::paper, .samples = 100}), false);
}

TEST(Pooling, DrawsTheSamplesOfItsBudgetAndItsSettingsRepeatIt) {
  const Problem problem = lasso({.n = 10});
  EXPECT_EQ(solve(problem, {.outer = 30}).trajectory.back().samples,
            solve(problem, {.outer = 30, .estimate = Estimate::average}).trajectory.back().samples);
  const Result result = solve(problem, {.samples_per_n = 1234.5});
  EXPECT_EQ(result.trajectory.back().samples, 12'345);
  EXPECT_EQ(solve(problem, result.settings).errors, result.errors);
}

TEST(Pooling, BeatsTheAverageOnTheSameSamples) {
  const Problem problem = lasso({.n = 40, .seed = 3});
  const double average =
      mean_error(solve(problem, {.samples = 50'000, .reps = 32, .estimate = Estimate::average}));
  EXPECT_LT(mean_error(solve(problem, {.samples = 50'000, .reps = 32})),
            0.75 * average);  // about 0.55 is usual
}

TEST(Pooling, ConvergesAtHighCorrelation) {
  for (const double correlation : {-0.9, 0.99}) {
    const SweepResult done = sweep({.n = {20}, .correlation = {correlation}, .exact_lasso = true},
                                   {.samples = 200'000, .reps = 16});
    EXPECT_THAT(done.cells[0].warnings, ::testing::IsEmpty());
    EXPECT_LT(mean_error(done.cells[0].result.value_or(Result{})),
              3 * done.cells[0].exact_lasso_error);  // 16 replications leave a third
  }
}

TEST(Pooling, ReachesTheKktPointOfTwoBlocksAndOfACustomLoss) {
  GeneralProblem general(1);
  std::tie(general.settings.samples, general.settings.reps, general.settings.estimate) =
      std::tuple(400'000, 2, Estimate::pooled);
  const double tolerance = (10 + general.lambda.norm()) / std::sqrt(400'000);  // the noise of a mean gradient
  EXPECT_LT(farthest_from(solve(general.problem, general.settings).x, general.x), tolerance);

  const auto gradient = [](std::span<const double> v, std::span<const double> z, std::span<double> out) {
    out[0] = v[0] - 3 - z[0];
  };
  const Problem custom{.f = CustomLoss{1, 1, gradient, 1, 1, 1}, .g = L1{1}};
  EXPECT_NEAR(solve(custom, {.samples = 40'000, .reps = 1, .estimate = Estimate::pooled}).x.values[0], 2,
              4 / 200.0);
}

TEST(Pooling, InterruptedInEitherBlockResumesToTheSameBits) {
  const Problem problem = regression({.n = 5});
  const Settings settings{.samples = 6000, .reps = 2, .estimate = Estimate::pooled};
  const Scratch folder;
  const RunOptions options{.execution = {.checkpoints = folder / "saved", .resume = true}};
  for (const double stop : {0.2, 0.31, 0.52, 0.63})
    ASSERT_EQ(run(problem, settings, options, [&](const Progress& p) { return p.fraction < stop; }).status,
              Status::interrupted);
  EXPECT_EQ(run(problem, settings, options).x.values, solve(problem, settings).x.values);
}

TEST(ShortBudget, TheBudgetThatItNamesDoesNotWarn) {
  for (const Problem& problem :
       {lasso({.n = 5}), lasso({.n = 300}), lasso({.n = 20, .correlation = 0.99}), regression({.n = 8})}) {
    for (const Preset preset : {Preset::tuned, Preset::paper}) {
      const Result cut = solve(problem, {.preset = preset, .samples = 50, .reps = 1});
      EXPECT_THAT(cut.warnings, mentions("too short"));
      EXPECT_THAT(plan_run(problem, {.preset = preset, .samples = cut.samples_needed.value_or(0)}).warnings,
                  ::testing::Not(mentions("too short")));
    }
  }
}

}  // namespace
}  // namespace siadmm::test
