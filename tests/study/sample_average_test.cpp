#include "problem/operator.hpp"
#include "siadmm/siadmm.hpp"
#include "statistics.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

using problem::Dense, problem::Vector;

/// How far the estimate is from meeting the optimality conditions on the samples that draw_samples() gives.
double violation(const Problem& problem, const Result& result, std::size_t rep, double l1, double l2 = 0) {
  const Samples drawn = draw_samples(problem, result.trajectory.back().samples, result.settings.seed,
                                     result.settings.first_rep + rep);
  const auto n = static_cast<Eigen::Index>(drawn.features.cols);
  const auto count = std::ssize(drawn.responses);
  const auto columns = Dense::Map(drawn.features.values.data(), n, count);
  const Vector x = Vector::Map(result.x.values.data() + rep * n, n);
  const Vector gradient =
      2 * columns * (columns.transpose() * x - Vector::Map(drawn.responses.data(), count)) / count + l2 * x;
  return (x.array() == 0)
      .select(gradient.array().abs() - l1, (gradient.array() + l1 * x.array().sign()).abs())
      .maxCoeff<Eigen::PropagateNaN>();
}

Settings averaging(std::uint64_t samples) {
  return {.method = Method::saa,
          .samples = samples,
          .reps = 2,
          .first_rep = 3,
          .seed = 5,
          .precision = Precision::f64};
}

// The table is stored, reduced to its Gram matrix, or never held, with a working set that is stored or
// reduced.
TEST(SampleAverage, IsTheMinimiserOnTheSamplesThatEveryMethodSees) {
  for (const auto& [instance, samples] : {std::pair{Instance{.n = 200, .l1 = 1, .density = 0.03}, 60},
                                          {{.n = 30}, 3000},
                                          {{.n = 2}, 1},
                                          {{.n = 9000, .l1 = 2, .density = 0.002, .correlation = -0.9}, 250},
                                          {{.n = 9000, .l1 = 1000, .density = 0.002}, 250},
                                          {{.n = 6000, .l1 = 0.01, .density = 0.1}, 400},
                                          {{.n = 900, .l1 = 1, .density = 0.02}, 2500}}) {
    const Result result = solve(lasso(instance), averaging(samples));
    EXPECT_EQ(result.status, Status::ok) << instance.n;
    EXPECT_LE(result.duality_gap.value_or(NAN), 1e-8);
    EXPECT_LT(violation(lasso(instance), result, 1, instance.l1), 1e-6) << instance.n;
  }
}

TEST(SampleAverage, TakesAnyGaussianLossAndTheElasticNet) {
  const Matrix unlike_units = Matrix::dense(3, 3, {400, 10, 0, 10, 1, 0.3, 0, 0.3, 2});
  const Matrix singular = Matrix::dense(3, 3, {1, 1, 0, 1, 1, 0, 0, 0, 0});
  for (const Matrix& covariance : {unlike_units, singular, Matrix::diagonal({1e4, 1, 0})}) {
    for (const std::uint64_t samples : {2, 500}) {
      const Problem problem{.f = GaussianLoss{covariance, {0.1, -2, 1}}, .g = ElasticNet{0.2, 0.25}};
      EXPECT_LT(violation(problem, solve(problem, averaging(samples)), 0, 0.05, 0.15), 1e-6) << samples;
    }
  }
}

TEST(SampleAverage, RefusesTheRestByName) {
  const GaussianLoss f{Matrix(1), {1, 0}};
  for (const auto& [problem, cause] : std::vector<std::pair<Problem, std::string>>{
           {regression({.n = 3}), "g is a loss"},
           {{.f = f, .g = Box{{0}, {1}}}, "g is a box"},
           {{.f = f, .g = GroupL1{1, {2}}}, "g is a group penalty"},
           {{.f = f, .g = L1{1}, .A = 2}, "the constraint is not x = y"},
           {{.f = f, .g = L1{1}, .linear = {1}}, "f has a linear term"},
           {{.f = TableLoss{Matrix(1), {1, 2}}, .g = L1{1}}, "f is a table"}}) {
    EXPECT_THAT([&problem = problem] { solve(problem, averaging(9)); }, is_refused_with(cause));
  }
}

TEST(SampleAverage, APathAndAnyNumberOfThreadsGiveEachValuesOwnAnswer) {
  Settings settings = averaging(300);
  settings.threads = 1;
  const Grid grid{.n = {8000}, .method = {Method::saa}, .l1 = {2, 30, 4}, .density = {0.001}};
  const SweepResult path = sweep(grid, settings);
  settings.threads = 5;
  const SweepResult threaded = sweep(grid, settings);
  for (std::size_t c = 0; c < 3; ++c) {
    const Result shared = path.cells[c].result.value_or(Result());
    EXPECT_EQ(shared.errors, threaded.cells[c].result.value_or(Result()).errors);
    const double alone = mean_error(solve(lasso({.n = 8000, .l1 = grid.l1[c], .density = 0.001}), settings));
    EXPECT_NEAR(mean_error(shared), alone, 1e-6 * alone);
  }
}

TEST(SampleAverage, ResumesAfterItsFinishedReplications) {
  const Scratch folder;
  const Problem problem = lasso({.n = 300, .l1 = 1, .density = 0.02});
  const Settings settings{.method = Method::saa, .samples = 100, .reps = 6, .threads = 1};
  const RunOptions options{.execution = {.checkpoints = folder / "saved", .resume = true}};
  EXPECT_EQ(run(problem, settings, options, [](const Progress& p) { return p.fraction < 0.5; }).status,
            Status::interrupted);
  double first_told = NAN;
  const Result resumed = run(problem, settings, options, [&](const Progress& p) {
    first_told = std::fmin(first_told, p.fraction);
    return true;
  });
  EXPECT_GT(first_told, 0.3);
  EXPECT_EQ(resumed.x.values, solve(problem, settings).x.values);
}

TEST(SampleAverage, AToleranceThatRoundingForbidsIsNotConverged) {
  Settings settings = averaging(50);
  settings.tol = 1e-18;
  EXPECT_EQ(solve(lasso({.n = 100}), settings).status, Status::not_converged);
}

TEST(Truth, EveryMethodIsMeasuredAgainstIt) {
  const Problem problem = lasso({.n = 12, .l1 = 1, .density = 0.3});
  const std::vector<double>& listed = std::get<GaussianLoss>(problem.f).truth;
  const Vector truth = Vector::Map(listed.data(), 12);
  for (const Method method : {Method::si_admm, Method::exact, Method::sadm1, Method::saa}) {
    const Result result = solve(problem, {.method = method, .outer = 12, .reps = 4});
    const Dense x = Dense::Map(result.x.values.data(), 12, 4);
    const Dense signs = Dense::Map(result.y.values.data(), 12, 4).cwiseSign();
    EXPECT_NEAR(result.truth_error, (x.colwise() - truth).squaredNorm() / 4 / truth.squaredNorm(), 1e-12);
    EXPECT_EQ(result.truth_non_zeros, (truth.array() != 0).count());
    EXPECT_EQ(4 * result.truth_recovered.value_or(Statistic{NAN}).mean,
              ((signs.colwise() - truth.cwiseSign()).colwise().norm().array() == 0).count());
  }
  EXPECT_TRUE(std::isnan(solve({.f = TableLoss{Matrix(1), {1, 2}}, .g = L1{1}}).truth_error));
}

TEST(PhaseDiagram, TheCurveHasItsPublishedValues) {
  for (const auto& [samples_per_n, density] :
       {std::pair{0.1, 0.0189}, {0.25, 0.0668}, {0.5, 0.1928}, {0.75, 0.4003}})
    EXPECT_NEAR(donoho_tanner_density(samples_per_n), density, 1e-4);
}

// The transition is about 8% wide at this size, and 8 trials at each of 7 densities place it within 2.5%.
TEST(PhaseDiagram, RecoveryEndsAtDonohoAndTannersCurve) {
  constexpr std::size_t kN = 400;
  for (const double samples_per_n : {0.25, 0.5}) {
    double transition = 0.65;  // as a share of the curve's density
    for (int step = 7; step <= 13; ++step) {
      std::vector<double> truth(kN);
      std::fill_n(truth.begin(), std::lround(0.1 * step * donoho_tanner_density(samples_per_n) * kN), 1);
      const Result result = solve({.f = GaussianLoss{Matrix(1), truth, 0}, .g = L1{1e-5}},
                                  {.method = Method::saa,
                                   .reps = 8,
                                   .seed = static_cast<std::uint64_t>(step),
                                   .samples_per_n = samples_per_n});
      transition +=
          0.1 / 8 *
          static_cast<double>(std::ranges::count_if(result.truth_errors, [](double e) { return e < 1e-5; }));
    }
    EXPECT_NEAR(transition, 1, 0.1) << samples_per_n;
  }
}

TEST(PhaseDiagram, TheL1RuleFollowsTheNoiseAndTheBudget) {
  const SweepResult done = sweep({.n = {50},
                                  .method = {Method::saa},
                                  .noise_variance = {1, 4},
                                  .samples = {20, 80},
                                  .l1_rule = {1, 0.5}},
                                 {.reps = 2});
  const double rule = 2 * std::sqrt(5 * 2 * std::log(50.0) / 20);
  const std::array multiples{1.0, 0.5, 0.5, 0.25, 2.0, 1.0, 1.0, 0.5};
  for (std::size_t c = 0; c < 8; ++c) EXPECT_NEAR(done.cells.at(c).l1, multiples[c] * rule, 1e-12);
  const Result alone = solve(lasso({.n = 50, .l1 = done.cells[7].l1, .noise_variance = 4}),
                             {.method = Method::saa, .samples = 80, .reps = 2});
  EXPECT_NEAR(mean_error(done.cells[7].result.value_or(Result())), mean_error(alone), 1e-6);
  EXPECT_THAT([] { sweep({.l1_rule = {1}}); }, is_refused_with("needs --samples"));
}

TEST(PhaseDiagram, AShortBudgetIsToldOfTheSampleAverage) {
  EXPECT_THAT(solve(lasso({.n = 200}), {.samples = 50, .reps = 1}).warnings, mentions("--method saa"));
  EXPECT_THAT(solve(regression({.n = 20}), {.samples = 50, .reps = 1}).warnings,
              ::testing::Not(mentions("saa")));
}

}  // namespace
}  // namespace siadmm::test
