// Users' own problems: scaling, sparse matrices, certificates, uniqueness and convergence.
#include "problem/sparse.hpp"
#include "siadmm/solve.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

using ::testing::DoubleNear, ::testing::Not, ::testing::Pointwise;

Problem signal_problem(std::size_t size, std::size_t order, double weight, double noise_variance = 0) {
  std::vector<double> truth = to_list(random_matrix(7, static_cast<Eigen::Index>(size), 1));
  for (std::size_t i = size / 3; i < size; ++i) truth[i] += 5;
  return {.f = GaussianLoss{Matrix(1), truth, noise_variance},
          .g = L1{weight},
          .A = Matrix::differences(size, order)};
}

Problem fenced(const std::vector<double>& rows, const std::vector<double>& lower,
               const std::vector<double>& upper) {
  return {.f = GaussianLoss{Matrix(1), {0, 0}, 1},
          .g = Box{lower, upper},
          .A = Matrix::dense(rows.size() / 2, 2, rows)};
}

TEST(Differences, AreThoseOfNumpy) {
  EXPECT_THAT(Matrix::differences(5, 3).values, ::testing::ElementsAre(-1, 3, -3, 1, -1, 3, -3, 1));
  EXPECT_THAT(Matrix::differences(5, 3).columns, ::testing::ElementsAre(0, 1, 2, 3, 1, 2, 3, 4));
  EXPECT_THAT([] { Matrix::differences(2, 2); }, is_refused_with("at least 3 coordinates"));
}

TEST(SparseOperator, BoundsItsSpectrumWithinAFewPercent) {
  const problem::Model model(signal_problem(300, 1, 1));
  const problem::Coupling& a = model.constraint().x;
  ASSERT_TRUE(a.gram.is_sparse());
  const double angle = M_PI / 300;
  EXPECT_THAT(a.spectrum.max / (2 + 2 * std::cos(angle)),
              ::testing::AllOf(::testing::Ge(1), ::testing::Le(1.03)));
  EXPECT_THAT((2 - 2 * std::cos(angle)) / a.least_positive,
              ::testing::AllOf(::testing::Ge(1), ::testing::Le(1.03)));
  EXPECT_TRUE(a.full_row_rank && !a.full_column_rank());
}

TEST(SparseProblem, TakesTheIterationsOfItsDenseTwin) {
  const Problem sparse = signal_problem(210, 1, 0.5);
  Problem dense = sparse;
  dense.A = to_public(problem::Model(sparse).stated().a.to_dense());
  const Settings settings{.method = Method::exact, .outer = 20, .reps = 2, .rho = 2};
  EXPECT_THAT(solve(sparse, settings).x.values,
              Pointwise(DoubleNear(1e-11), solve(dense, settings).x.values));
}

TEST(SparseProblem, IsSampledWithoutAMatrixInTheInnerLoop) {
  const Result result = solve(signal_problem(210, 1, 0.5, 1), {.samples = 100'000, .reps = 1, .rho = 2});
  EXPECT_THAT(result.warnings, mentions("linearising"));
  // It starts near 4,000. Noise leaves about n f(x*) / N = 0.06 in x, and up to 4 times that in y.
  EXPECT_LT(mean_error(result), 1);
}

TEST(SparseProblem, SaysWhyAGpuCannotTakeIt) {
  const auto solving = [](Settings settings) {
    settings.backend = "cuda";
    return [=] { solve(signal_problem(210, 1, 1), settings); };
  };
  EXPECT_THAT(solving({}), is_refused_with("--backend cuda: cannot factor"));
  EXPECT_THAT(solving({.method = Method::exact, .outer = 3}),
              is_refused_with("--backend cuda: cannot solve with the sparse"));
}

// With a weight this large, the answer is the least-squares polynomial of one degree less.
TEST(Adaptive, HoldsThousandsOfDifferencesAtZero) {
  constexpr Eigen::Index kSize = 3000;
  const Problem problem = signal_problem(kSize, 2, 1e7);
  const auto truth = Eigen::VectorXd::Map(std::get<GaussianLoss>(problem.f).truth.data(), kSize);
  const Eigen::VectorXd time = Eigen::VectorXd::LinSpaced(kSize, -1, 1);
  const Result result = solve(problem, {.reps = 1});
  EXPECT_EQ(result.status, Status::ok);
  EXPECT_LT(farthest_from(result.x, truth.mean() + time.array() * (time.dot(truth) / time.squaredNorm())),
            1e-8);
  EXPECT_THAT(result.y.values, ::testing::Each(0));
}

// In the features' units the two rows are parallel to 1e-11, and both hold: x is their corner, (0.5, 1.5).
TEST(Adaptive, TellsApartRowsThatDifferOnlyInATinyFeature) {
  const Result result = solve({.f = GaussianLoss{Matrix::diagonal({1e-12, 1e10}), {0, 0}, 0},
                               .g = Box{{2, 1}, {HUGE_VAL}},
                               .A = Matrix::dense(2, 2, {1, 1, -1, 1})},
                              {.reps = 1});
  EXPECT_EQ(result.status, Status::ok);
  EXPECT_THAT(result.x.values, Pointwise(DoubleNear(1e-10), {0.5, 1.5}));
}

TEST(Adaptive, SolvesTheBuiltInLassoToATolerance) {
  const Problem problem = lasso({.n = 200});
  const Result result = solve(problem, {.method = Method::exact, .tol = 1e-9, .reps = 1});
  EXPECT_EQ(result.settings.adapt, true);
  EXPECT_THAT(result.x.values,
              Pointwise(DoubleNear(1e-9), solve(problem, {.outer = 1, .reps = 1}).x_solution));
}

TEST(Adaptive, DoesNotClaimAToleranceBeyondFloat64) {
  EXPECT_EQ(solve(signal_problem(50, 2, 1), {.tol = 1e-25, .reps = 1}).status, Status::not_converged);
}

TEST(Scaling, GivesOneSampledRunInAnyUnits) {
  const auto in_units = [](double row, double column) {
    return Problem{.f = GaussianLoss{Matrix::diagonal({column * column, 2}), {1 / column, -1}, 1},
                   .g = Box{{1.5 * row, -HUGE_VAL}, {HUGE_VAL, 0}},
                   .A = Matrix::dense(2, 2, {row * column, row, column, -2})};
  };
  const Settings settings{.samples = 50'000, .reps = 1, .precision = Precision::f64, .scale = true};
  const Result tidy = solve(in_units(1, 1), settings);
  const Result untidy =
      solve(in_units(1e4, 1e-5), {.samples = 50'000, .reps = 1, .precision = Precision::f64});
  EXPECT_NEAR(untidy.x.values[0] * 1e-5, tidy.x.values[0], 1e-9);
  EXPECT_NEAR(untidy.x_solution[0] * 1e-5, 1, 1e-9);
  EXPECT_EQ(untidy.y_solution[0], 1.5e4);
  const auto squared = [](double a, double b) { return (a - b) * (a - b); };
  double error = 0;
  for (int i = 0; i < 2; ++i)
    error +=
        squared(untidy.x.values[i], untidy.x_solution[i]) + squared(untidy.y.values[i], untidy.y_solution[i]);
  EXPECT_NEAR(untidy.errors[0], error, 1e-9 * error);
}

TEST(Convergence, AStochasticRunThatHasNotConvergedWarnsWhereTheConstantsCannot) {
  // Only the penalty moves the iterates along (2, -1), and slowly.
  const Problem problem{.f = GaussianLoss{Matrix::dense(2, 2, {1, 2, 2, 4}), {3, 1}, 1},
                        .g = ElasticNet{1e-3, 0.9}};
  for (const bool measure : {true, false})
    EXPECT_THAT(solve(problem, {.samples = 20'000, .reps = 2, .measure = measure}).warnings,
                mentions("to converge"));
  Problem quick = problem;
  quick.g = ElasticNet{1, 0.5};
  EXPECT_THAT(solve(quick, {.samples = 20'000, .reps = 2}).warnings, Not(mentions("to converge")));
}

TEST(Certificates, NameTheRowsOfAnInfeasibleProblemOnEveryRoute) {
  const Problem problem = fenced({1, 1, 0, 1, -2, -2}, {1, 0, -1.999}, {HUGE_VAL});
  for (const Settings& settings : {Settings{.method = Method::exact}, {.samples = 100, .measure = false}})
    EXPECT_THAT([&] { solve(problem, settings); }, is_refused_with("infeasible: no x meets rows 1 and 3"));
}

TEST(Certificates, NeverCallANarrowWedgeInfeasible) {
  for (const double angle : {1e-3, 1e-5, 1e-7}) {
    const Result result =
        solve(fenced({1, 0, -1, angle}, {1, 0}, {HUGE_VAL}), {.method = Method::exact, .reps = 1});
    EXPECT_EQ(result.status, Status::ok) << angle;
    EXPECT_NEAR(result.x.values[1] * angle, 1, 1e-7);
  }
}

TEST(Certificates, AreNotClaimedForACustomPenalty) {
  const auto tilted_by = [](double slope) {
    const auto prox = [=](std::span<double> v, double step) { v[1] -= step * slope; };
    return Problem{.f = TableLoss{Matrix::dense(1, 2, {1, 0}), {1}}, .g = CustomPenalty{prox}};
  };
  for (const Settings& settings : {Settings(), Settings{.outer = 20}}) {
    const Result result = solve(tilted_by(1), settings);
    EXPECT_EQ(result.status, Status::not_converged);
    EXPECT_THAT(result.warnings, mentions("may be infeasible or unbounded"));
  }
  EXPECT_NEAR(solve(tilted_by(0)).x.values[0], 1, 1e-10);
}

TEST(Covariance, ThatIsSingularMayBePrintedWithEightDigits) {
  const auto solving = [](double corner) {
    const GaussianLoss loss{Matrix::dense(2, 2, {9, 1, 1, corner}), {1, 3}, 0};
    return [=] { return solve({.f = loss, .g = ElasticNet{2, 0}}, {.reps = 1}).x.values; };
  };
  // With l = (3, 1/3), x is l (l'truth) / (1 + |l|^2).
  EXPECT_THAT(solving(0.11111111)(), Pointwise(DoubleNear(1e-7), {108 / 91.0, 12 / 91.0}));
  EXPECT_THAT(solving(0.11), is_refused_with("unbounded below"));
}

TEST(Uniqueness, IsDecidedByThePenaltyWhereTheLossLeavesItOpen) {
  const auto is_unique = [](const std::vector<double>& row, double target, const decltype(Problem::g)& g) {
    const Result result = solve({.f = TableLoss{Matrix::dense(1, 2, row), {target}}, .g = g}, {.reps = 1});
    EXPECT_EQ(result.warnings.size(), result.unique == false ? 1 : 0);
    return result.unique.value_or(false);
  };
  EXPECT_FALSE(is_unique({1, 1}, 1, L1{0.1}));
  EXPECT_TRUE(is_unique({1, 2}, 1, L1{0.1}));
  EXPECT_TRUE(is_unique({1, 1}, 1, ElasticNet{0.1, 0.5}));
  EXPECT_TRUE(is_unique({1, 1}, 1, GroupL1{0.1, {2}}));
  EXPECT_FALSE(is_unique({1, 1}, 1, Box{{0}, {HUGE_VAL}}));
  EXPECT_TRUE(is_unique({1, 1}, 0, Box{{0}, {HUGE_VAL}}));  // on its bounds, though they do not push
  EXPECT_FALSE(is_unique({1, -1}, 0, Box{{0}, {HUGE_VAL}}));
}

}  // namespace
}  // namespace siadmm::test
