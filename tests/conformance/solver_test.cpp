// The whole solver on every platform.
#include "siadmm/solve.hpp"
#include "tests/conformance/platform.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/examples.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

/// Computed in float64 by a separate NumPy program, from the mathematics of docs/internals/algorithm.md.
struct KnownRun {
  Problem (*make)(const Instance&);
  std::uint64_t n;
  Settings settings;
  std::uint64_t samples;
  std::array<double, 2> errors;
};

void expect_known_runs(const std::string& backend, const std::vector<KnownRun>& runs) {
  for (const KnownRun& known : runs) {
    for (const Precision precision : {Precision::f64, Precision::f32}) {
      Settings settings = known.settings;
      std::tie(settings.preset, settings.reps, settings.seed, settings.backend, settings.precision) =
          std::tuple(Preset::paper, 2, 1, backend, precision);
      const Result result = solve(known.make({.n = known.n}), settings);
      const double tolerance = precision == Precision::f64 ? 1e-8 : 1e-3;  // as the docs promise
      EXPECT_EQ(result.settings.backend, backend);
      EXPECT_EQ(result.trajectory.back().samples, known.samples);
      for (int r = 0; r < 2; ++r) EXPECT_NEAR(result.errors[r], known.errors[r], tolerance * known.errors[r]);
    }
  }
}

TEST_P(Conformance, MinibatchSolvesMatchTheReference) {
  const GeneralProblem general(1);
  const std::tuple<Problem, Settings, std::uint64_t> runs[] = {
      {lasso({.n = 37}), {.estimate = Estimate::pooled}, kAutoMinibatch},
      {lasso({.n = 2500, .correlation = -0.9}), {.estimate = Estimate::average}, kAutoMinibatch},
      {regression({.n = 9}), {.estimate = Estimate::last}, 7},
      {general.problem, general.settings, kAutoMinibatch}};
  for (auto [problem, settings, minibatch] : runs) {
    std::tie(settings.minibatch, settings.outer, settings.samples, settings.reps, settings.precision) =
        std::tuple(minibatch, 4, std::nullopt, 2, Precision::f64);
    settings.backend = "reference";
    const Result expected = solve(problem, settings);
    settings.backend = GetParam().backend;
    const Result result = solve(problem, settings);
    for (int r = 0; r < 2; ++r) EXPECT_NEAR(result.errors[r], expected.errors[r], 1e-8 * expected.errors[r]);
  }
}

TEST_P(Conformance, ObjectivesMatchTheReference) {
  const GaussianLoss ridged{.covariance = to_public(random_positive_definite(1, 4)),
                            .truth = {2, -1, 0, 1},
                            .loss = LossKind::huber,
                            .ridge = 0.3,
                            .noise_df = 4};
  TableLoss labelled{to_public(random_positive_definite(2, 4)), {1, -1, -1, 1}};
  std::tie(labelled.loss, labelled.ridge, labelled.weights) =
      std::tuple(LossKind::logistic, 0.1, std::vector{1.0, 2.0, 0.5, 1.0});
  const Problem problems[] = {
      {.f = labelled, .g = L1{0.02}},
      example_problem("graph_logistic"),
      example_problem("newsvendor"),
      example_problem("cvar_portfolio"),
      lasso({.n = 9, .loss = LossKind::logistic, .choose_l1 = true}),
      lasso({.n = 9, .loss = LossKind::huber}),
      regression({.n = 4, .density = 0.5, .loss = LossKind::squared_hinge}),
      {.f = ridged, .g = L1{0.2}, .A = Matrix::differences(4), .linear = {0.1, 0, 0, -0.2}},
      {.f = ridged, .g = Box{{0}, {1}}},
      {.f = ridged, .g = GaussianLoss{.truth = {1, 0, 0, 1}}}};
  for (const Problem& problem : problems) {
    Settings settings{.outer = 3, .reps = 2, .backend = "reference", .precision = Precision::f64};
    settings.inner = 20;
    const Result expected = solve(problem, settings);
    settings.backend = GetParam().backend;
    const Result result = solve(problem, settings);
    for (std::size_t k = 0; k < expected.trajectory.size(); ++k) {
      const double gap = expected.trajectory[k].objective_gap.mean;
      EXPECT_NEAR(result.trajectory[k].objective_gap.mean, gap, 1e-8 * std::abs(gap));
    }
  }
}

TEST_P(Conformance, TallSampleAveragesMatchTheReference) {
  const GaussianLoss dense{to_public(random_positive_definite(1, 6)), {2, -1, 0, 0, 0.5, 1}, 1};
  for (const Problem& problem :
       {lasso({.n = 9, .density = 0.5, .noise_df = 5}), Problem{.f = dense, .g = L1{0.1}}}) {
    Settings settings{.method = Method::saa,
                      .samples = 300,
                      .reps = 2,
                      .backend = "reference",
                      .precision = Precision::f64};
    const Result expected = solve(problem, settings);
    settings.backend = GetParam().backend;
    const Result result = solve(problem, settings);
    // Both solve for their support exactly, from sums that differ by rounding.
    for (int r = 0; r < 2; ++r) EXPECT_NEAR(result.errors[r], expected.errors[r], 1e-8 * expected.errors[r]);
  }
}

TEST_P(Conformance, SiAdmmOnLassoGivesTheKnownErrors) {
  expect_known_runs(
      GetParam().backend,
      {
          {lasso, 10, {.outer = 10, .rho = 20}, 14563, {0.1629464707410994, 0.1283880621865392}},
          {lasso, 37, {.outer = 10, .rho = 20}, 14491, {0.42885574005026533, 0.39254703218438924}},
          {lasso,
           37,
           {.outer = 10, .rho = 20, .steps = Steps::shifted},
           14491,
           {0.4408092609838843, 0.42013366367168825}},
      });
}

TEST_P(Conformance, SadmGivesTheKnownErrors) {
  expect_known_runs(GetParam().backend, {
                                            {lasso,
                                             10,
                                             {.method = Method::sadm0, .samples = 5000, .rho = 50},
                                             5000,
                                             {0.8608439952696261, 0.7958769232242846}},
                                            {lasso,
                                             10,
                                             {.method = Method::sadm0_avg, .samples = 5000, .rho = 50},
                                             5000,
                                             {0.00582264453242881, 0.001885529195663561}},
                                            {lasso,
                                             10,
                                             {.method = Method::sadm1, .samples = 5000, .rho = 50},
                                             5000,
                                             {0.0022474806251115103, 0.004533629825415001}},
                                        });
}

TEST_P(Conformance, RegressionGivesTheKnownErrors) {
  expect_known_runs(
      GetParam().backend,
      {
          {regression, 20, {.outer = 5, .rho = 20}, 5294, {4.84505277531365, 4.990070185247021}},
          {regression,
           20,
           {.method = Method::dsa, .samples = 5000, .ball = 50},
           5000,
           {0.03994754149610079, 0.014747560410129514}},
      });
}

TEST_P(Conformance, ExactAdmmReachesTheKktPointOfGeneralProblems) {
  for (const std::uint64_t seed : {1, 2, 3}) {
    GeneralProblem general(seed);
    ASSERT_GT(general.lambda.norm(), 0.1);
    std::tie(general.settings.method, general.settings.outer, general.settings.reps,
             general.settings.backend) = std::tuple(Method::exact, 300, 2, GetParam().backend);
    const Result result = solve(general.problem, general.settings);
    EXPECT_LT(farthest_from(result.x, general.x), 1e-9);
    EXPECT_LT(farthest_from(result.y, general.y), 1e-9);
    EXPECT_LT(result.trajectory.back().g_norm_error.mean, 1e-16);  // so the multiplier is right too
  }
}

TEST_P(Conformance, SiAdmmApproachesTheKktPointOfGeneralProblems) {
  for (const Precision precision : {Precision::f32, Precision::f64}) {
    GeneralProblem general(precision == Precision::f32 ? 3 : 5);
    Settings& settings = general.settings;
    std::tie(settings.samples, settings.reps, settings.backend, settings.precision) =
        std::tuple(GetParam().emulated ? 10'000 : 100'000, 2, GetParam().backend, precision);
    const Result result = solve(general.problem, settings);
    // One sample's noise is a few units here, so this is some four standard deviations of a coordinate.
    const double tolerance = 15 / std::sqrt(static_cast<double>(*settings.samples));
    EXPECT_LT(farthest_from(result.x, general.x), tolerance);
    EXPECT_LT(farthest_from(result.y, general.y), tolerance);
    EXPECT_THAT(result.warnings, ::testing::Not(mentions("the theory needs")));
  }
}

TEST_P(Conformance, ExactAdmmContractsTheGNorm) {
  for (const Problem& problem : {lasso({.n = 40}), regression({.n = 12})}) {
    for (const double rho : {2.0, 20.0}) {
      const Result result =
          solve(problem,
                {.method = Method::exact, .outer = 15, .reps = 1, .rho = rho, .backend = GetParam().backend});
      ASSERT_EQ(result.trajectory.size(), 16);
      for (std::size_t k = 1; k < result.trajectory.size(); ++k) {
        const double before = result.trajectory[k - 1].g_norm_error.mean;
        EXPECT_LE(result.trajectory[k].g_norm_error.mean, before / (1 + result.constants.at("delta")));
      }
    }
  }
}

TEST_P(Conformance, TablesInBothBlocksConvergeLinearly) {
  const Eigen::MatrixXd left = random_matrix(1, 30, 3);
  const Eigen::MatrixXd right = random_matrix(2, 20, 2);
  const Problem problem{.f = TableLoss{to_public(left), to_list(random_matrix(3, 30, 1))},
                        .g = TableLoss{to_public(right), to_list(random_matrix(4, 20, 1))},
                        .A = to_public(random_matrix(5, 2, 3)),
                        .b = {1, -1}};
  for (const Precision precision : {Precision::f32, Precision::f64}) {
    const Result result = solve(problem, {.tol = 1e-10,
                                          .reps = 2,
                                          .P = 0.1,
                                          .backend = GetParam().backend,
                                          .precision = precision,
                                          .adapt = false});
    EXPECT_EQ(result.status, Status::ok);
    EXPECT_LT(mean_error(result),
              1e-18);  // far below what float32 steps could reach without the control variate
  }
}

TEST_P(Conformance, EveryPenaltyGivesTheReferenceEstimates) {
  const GaussianLoss loss{to_public(random_positive_definite(1, 6)), {2, -1, 0, 0, 0.5, 1}, 1};
  for (const decltype(Problem::g)& penalty : std::vector<decltype(Problem::g)>{
           L1{0.5}, ElasticNet{1, 0.3}, GroupL1{1, {2, 2, 2}}, Box{{-0.5}, {1}}}) {
    const Problem problem{.f = loss, .g = penalty, .B = to_public(-random_positive_definite(2, 6))};
    Settings settings{.outer = 6, .reps = 1, .backend = "reference", .precision = Precision::f64};
    const Result expected = solve(problem, settings);
    settings.backend = GetParam().backend;
    const Result result = solve(problem, settings);
    EXPECT_LT(farthest_from(result.y, Eigen::VectorXd::Map(expected.y.values.data(), 6)), 1e-9);
    EXPECT_NEAR(result.trajectory.back().objective_gap.mean, expected.trajectory.back().objective_gap.mean,
                1e-8);
  }
}

TEST_P(Conformance, DivergenceIsCountedAndEndsTheRunEarly) {
  const Result result = solve(lasso({.n = 400}), {.preset = Preset::paper,
                                                  .outer = 50,
                                                  .reps = 2,
                                                  .rho = 1,
                                                  .inner = 100,
                                                  .floor = false,
                                                  .backend = GetParam().backend});
  EXPECT_EQ(result.status, Status::diverged);
  EXPECT_EQ(result.trajectory.back().diverged, 2);
  EXPECT_LT(result.trajectory.back().outer, 5);
}

}  // namespace
}  // namespace siadmm::test
