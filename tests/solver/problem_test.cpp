#include "measure/solution.hpp"
#include "siadmm/solve.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

using problem::Dense;
using problem::Operator;
using problem::Vector;

TEST(Operator, AFilterBehavesAsItsDenseMatrix) {
  Dense covariance(7, 7);
  for (int i = 0; i < 49; ++i) covariance(i / 7, i % 7) = 3 * std::pow(-0.6, std::abs(i / 7 - i % 7));
  const problem::Model model({.f = GaussianLoss{Autoregressive{3, -0.6}, std::vector<double>(7, 1)}});
  const Operator filter = model.f().quadratic->hessian + Operator::identity(7, 0.7);
  const Dense dense = 2 * covariance + 0.7 * Dense::Identity(7, 7);
  ASSERT_EQ(filter.inverse().form(), Operator::Form::filter);
  EXPECT_TRUE(filter.to_dense().isApprox(dense, 1e-14));
  EXPECT_TRUE(filter.inverse().to_dense().lazyProduct(dense).isIdentity(1e-13));
  EXPECT_NEAR(filter.spectrum().min, Operator::dense(dense).spectrum().min, 1e-12);
  EXPECT_NEAR(filter.spectrum().max, Operator::dense(dense).spectrum().max, 1e-12);
}

TEST(Solution, OfEachPenaltyIsItsClosedFormWhenFeaturesAreIndependent) {
  // f = |x - truth|^2 + constant, so x* is the prox of g/2 at the truth.
  const auto solution_with = [](decltype(Problem::g) penalty) {
    return problem::to_std(measure::find_solution(problem::Model({.f = GaussianLoss{Matrix(1), {3, -4, 0.25}},
                                                                  .g = std::move(penalty)}))
                               .x);
  };
  const auto is = [](const std::vector<double>& expected) {
    return ::testing::Pointwise(::testing::DoubleNear(1e-12), expected);
  };
  EXPECT_THAT(solution_with(L1{1}), is({2.5, -3.5, 0}));
  EXPECT_THAT(solution_with(ElasticNet{2, 0.5}), is({2.5 / 1.5, -3.5 / 1.5, 0}));
  EXPECT_THAT(solution_with(GroupL1{2, {2, 1}}), is({2.4, -3.2, 0}));
  EXPECT_THAT(solution_with(Box{{-1}, {2, 2, HUGE_VAL}}), is({2, -1, 0.25}));
}

TEST(Solution, WithoutAPenaltyHasTheZerosOfTheTruth) {
  const problem::Model model(lasso({.n = 100, .l1 = 0}));
  EXPECT_EQ((measure::find_solution(model).x.array() == 0).count(),
            (model.f().gaussian()->truth.array() == 0).count());
}

TEST(Solution, OfAGeneralisedLassoMeetsTheKktConditions) {
  const Dense sigma = random_positive_definite(1, 5);
  const Vector truth = random_matrix(2, 5, 1);
  const Dense a = random_matrix(3, 4, 5);
  const Dense b = random_matrix(4, 4, 3);
  const Problem problem{.f = GaussianLoss{to_public(sigma), to_list(truth)},
                        .g = L1{2},
                        .A = to_public(a),
                        .B = to_public(b),
                        .b = {0.5}};
  const measure::Solution s = measure::find_solution(problem::Model(problem));
  EXPECT_LT((a * s.x + b * s.y - Vector::Constant(4, 0.5)).norm(), 1e-11);
  EXPECT_LT((2 * sigma * (s.x - truth) - a.transpose() * s.lambda).norm(), 1e-11);
  const Vector subgradient = b.transpose() * s.lambda;
  for (int i = 0; i < 3; ++i) {
    EXPECT_NEAR(subgradient[i],
                s.y[i] == 0 ? std::clamp(subgradient[i], -2.0, 2.0) : std::copysign(2, s.y[i]), 1e-11);
  }

  const Result result = solve(problem, {.samples = 200'000, .reps = 4, .P = 0.1});
  EXPECT_THAT(result.warnings, mentions("linearising"));
  EXPECT_LT(mean_error(result), 1e-3);  // it starts near 5
}

TEST(Theory, BrokenConditionsAreWarnedOfByName) {
  const auto warnings = [](const Problem& problem, Settings settings) {
    settings.outer = 1;
    return solve(problem, settings).warnings;
  };
  const Problem plain = lasso({.n = 5});
  EXPECT_THAT(warnings(plain, {}), ::testing::Not(mentions("theory")));
  EXPECT_THAT(warnings(plain, {.gamma = 1.2}), mentions("gamma = 1 when P = 0"));
  EXPECT_THAT(warnings(plain, {.gamma = 1.5, .P = 0.1}), mentions("(2 - gamma) P"));
  EXPECT_THAT(warnings(plain, {.eta = 0.5}), mentions("eta > 1/(1 + delta)"));
  EXPECT_THAT(warnings(GeneralProblem(1).problem, {}), mentions("P + rho A'A"));
  EXPECT_THAT(warnings(GeneralProblem(1).problem, {.Q = Matrix(0)}), mentions("B of full column rank"));
}

TEST(Theory, WhatCannotWorkIsRefusedByName) {
  const auto solving = [](const Problem& problem, const Settings& settings = {}) {
    return [=] { solve(problem, settings); };
  };
  const GaussianLoss loss{Matrix(1), {1, 2}};
  const Matrix dependent = Matrix::dense(2, 2, {1, 1, 2, 2});
  EXPECT_THAT(solving({.f = loss, .A = dependent, .B = dependent, .b = {1, 3}}),
              is_refused_with("row 2 contradicts row 1, by which its b would be 2, not 3"));
  EXPECT_THAT(solving({.f = loss}, {.Q = Matrix(-1)}),
              is_refused_with("solver.Q must be positive semidefinite"));
  EXPECT_THAT(solving({.f = loss}, {.Q = Matrix::dense(2, 2, {2, 1, 1, 2})}),
              is_refused_with("without a closed form"));
  EXPECT_THAT(solving({.f = loss, .g = Box{{0}, {1}}, .A = Matrix::dense(2, 2, {1, 0, 1, 0}), .b = {0, 5}}),
              is_refused_with("infeasible"));
  EXPECT_THAT(solving(lasso(), {.bound = true}), is_refused_with("harmonic steps only"));
  EXPECT_THAT(solving({}), is_refused_with("f.truth is empty"));
}

}  // namespace
}  // namespace siadmm::test
