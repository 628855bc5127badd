// Whole solves in mini-batches, when the defaults choose them, and the exact LASSO that they are held
// against.
#include "measure/chain_lasso.hpp"
#include "measure/exact_lasso.hpp"
#include "plan/resolve.hpp"
#include "siadmm/siadmm.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

TEST(Minibatches, AreTheDefaultOnlyWhereTheDefaultBudgetIsTooShort) {
  const auto plan_for = [](std::uint64_t n, const Settings& request) {
    return plan::resolve({problem::Model(lasso({.n = n}))}, request);
  };
  const plan::Plan large = plan_for(20'000, {});
  EXPECT_EQ(large.record.minibatch, kAutoMinibatch);
  EXPECT_EQ(large.record.samples, 8'000'000);
  EXPECT_THAT(large.notes, mentions("400 for each coordinate"));
  EXPECT_THAT(large.warnings, ::testing::IsEmpty());

  EXPECT_EQ(plan_for(1000, {}).record.minibatch, 1);
  for (const Settings& request : {Settings{.samples = 1000},
                                  {.outer = 3},
                                  {.preset = Preset::paper},
                                  {.defaults = "1.0"},
                                  {.defaults = "1.1"},
                                  {.minibatch = 1}}) {
    const plan::Plan plan = plan_for(20'000, request);
    EXPECT_EQ(plan.record.minibatch, 1);
    EXPECT_LE(plan.budget.samples, 400'000);
  }
}

TEST(Minibatches, AResultsSettingsRepeatIt) {
  const Problem problem = lasso({.n = 5000});
  const Result first = solve(problem, {.reps = 1});
  EXPECT_EQ(solve(problem, first.settings).errors, first.errors);
}

TEST(Minibatches, AShortBudgetIsToldTheirTime) {
  EXPECT_THAT(solve(lasso({.n = 5000}), {.samples = 100, .reps = 1}).warnings, mentions("minibatch auto"));
}

TEST(Minibatches, AreRefusedByNameWhereTheyCannotBeDrawn) {
  const auto refuses = [](const Problem& problem, Settings settings, const char* reason) {
    settings.minibatch = 8;
    EXPECT_THAT([&] { solve(problem, settings); }, is_refused_with("minibatch"));
    EXPECT_THAT([&] { solve(problem, settings); }, is_refused_with(reason));
  };
  const auto gradient = [](auto /*v*/, auto /*normals*/, auto /*gradient*/) {};
  refuses(lasso({.n = 5}), {.method = Method::sadm0}, "sadm0");
  refuses(lasso({.n = 5}), {.method = Method::exact}, "exact");
  refuses({.f = TableLoss{to_public(random_matrix(1, 9, 2)), to_list(random_matrix(2, 9, 1))}}, {},
          "a table");
  refuses({.f = CustomLoss{2, 1, gradient, 1, 1, 1}}, {}, "a custom loss");
}

TEST(Minibatches, GoToTheMethodsOfASweepThatCanTakeThem) {
  const SweepResult done = sweep({.n = {10}, .method = {Method::si_admm, Method::sadm1}},
                                 {.samples = 4000, .reps = 2, .minibatch = 20});
  EXPECT_LT(done.cells[0].result.value_or(Result()).inner_steps, 300);
  EXPECT_EQ(done.cells[1].result.value_or(Result()).inner_steps, 4000);
}

TEST(Minibatches, ThroughputCountsTheStepsThatWereTaken) {
  const Result result =
      solve(lasso({.n = 10}), {.outer = 2, .reps = 3, .inner = 101, .eta = 1, .minibatch = 30});
  EXPECT_EQ(result.trajectory.back().samples, 200);
  EXPECT_EQ(result.inner_steps, 8);
  EXPECT_EQ(result.coordinate_steps, 8 * 10 * 3);
}

TEST(Minibatches, AreAboutAsAccurateAsSingleSteps) {
  const GeneralProblem general(2);
  for (auto [problem, settings] : {std::pair{lasso({.n = 40, .correlation = -0.5}), Settings{}},
                                   {regression({.n = 10}), {}},
                                   {general.problem, general.settings}}) {
    std::tie(settings.samples, settings.outer, settings.reps) = std::tuple(40'000, std::nullopt, 256);
    const double single = mean_error(solve(problem, settings));
    settings.minibatch = kAutoMinibatch;
    EXPECT_LT(mean_error(solve(problem, settings)), 1.3 * single);  // 1.15, and two standard errors
  }
}

TEST(Minibatches, Float32HoldsUpAtATrillionSamplesAndWithoutNoise) {
  const auto error_of = [](double noise_variance, std::uint64_t samples, Precision precision) {
    return mean_error(
        solve(lasso({.n = 50, .l1 = noise_variance > 0 ? 0.1 : 0, .noise_variance = noise_variance}),
              {.samples = samples, .reps = 8, .precision = precision, .minibatch = kAutoMinibatch}));
  };
  const double exact = error_of(5, 1'000'000'000'000, Precision::f64);
  EXPECT_LT(exact, 1e-10);
  EXPECT_NEAR(error_of(5, 1'000'000'000'000, Precision::f32), exact, 0.05 * exact);  // on the same draws
  EXPECT_LT(error_of(0, 10'000'000, Precision::f32), 1e-12);
}

TEST(ExactLasso, TheActiveSetMethodFindsTheSameSolution) {
  for (const double correlation : {-0.95, 0.0, 0.5, 0.99}) {
    for (const double l1 : {0.0, 0.1, 3.0}) {
      const problem::Model model(lasso({.n = 300, .l1 = l1, .correlation = correlation}));
      measure::ChainLasso chain(model.stated().f.matrix);
      const std::optional<problem::Vector> found = chain.solve(model.stated().f.centre, {}, l1);
      ASSERT_TRUE(found) << correlation << " " << l1;
      EXPECT_LT((*found - measure::find_solution(model).x).norm(), 1e-7);  // the other's tolerance
    }
  }
}

TEST(ExactLasso, HasTheErrorOfOneSolvedOnAWholeGramMatrix) {
  for (const auto& [correlation, samples] : {std::pair{0.5, 160}, {-0.8, 400}, {0.0, 16'000}}) {
    const std::vector variants{problem::Model(lasso({.n = 40, .correlation = correlation}))};
    measure::Solutions solutions;
    const double expected = measure::wishart_lasso_errors(variants, solutions, samples, 1, 1e10)[0];
    EXPECT_NEAR(measure::exact_lasso_error(variants[0], solutions.of(variants[0]).x, samples, 2), expected,
                0.1 * expected);  // each has a standard error of at most 3%
  }
}

}  // namespace
}  // namespace siadmm::test
