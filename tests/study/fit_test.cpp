#include "siadmm/fit.hpp"

#include "fit/parallel.hpp"
#include "fit/sample.hpp"
#include "statistics.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/tables.hpp"

namespace siadmm::test {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

Fit fit_once(const MatrixXd& features, const VectorXd& target, const FitOptions& options) {
  const FitResult result = siadmm::fit(make_table(features, target), options);
  EXPECT_EQ(result.status, Status::ok);
  return result.path[result.chosen];
}

VectorXd one_to_five() { return VectorXd::LinSpaced(5, 1, 5); }

/// The largest violation of the elastic net's optimality conditions, worked out from the raw table.
double kkt_violation(const MatrixXd& x, const VectorXd& y, const Fit& fit, const FitOptions& options) {
  const auto beta = VectorXd::Map(fit.coefficients.data(), x.cols());
  const VectorXd residuals = (y - x * beta).array() - fit.intercept;
  double worst = options.intercept ? std::abs(residuals.mean()) : std::abs(fit.intercept);
  for (Eigen::Index j = 0; j < x.cols(); ++j) {
    const double factor =
        options.standardize ? std::sqrt((x.col(j).array() - x.col(j).mean()).square().mean()) : 1;
    const double l1 = fit.alpha * options.l1_ratio * factor;
    const double pull = x.col(j).dot(residuals) / static_cast<double>(x.rows()) -
                        fit.alpha * (1 - options.l1_ratio) * factor * factor * beta[j];
    const double violation =
        std::abs(pull - (beta[j] == 0 ? std::clamp(pull, -l1, l1) : std::copysign(l1, beta[j])));
    if (!(violation <= worst)) worst = violation;
  }
  return worst;
}

TEST(Fit, ALineHasItsClosedForm) {
  const VectorXd x = one_to_five();
  const auto expect_line = [](const Fit& fit, double slope, double intercept) {
    EXPECT_NEAR(fit.coefficients[0], slope, 1e-6);
    EXPECT_NEAR(fit.intercept, intercept, 1e-6 * std::max(1.0, std::abs(intercept)));
  };
  expect_line(fit_once(x, 2 * x, {.alphas = {1}}), 1.5, 1.5);
  expect_line(fit_once(x, 2 * x, {.alphas = {0}}), 2, 0);
  expect_line(fit_once(x, 2 * x, {.alphas = {5}}), 0, 6);
  expect_line(fit_once(x, 2 * x, {.alphas = {1}, .standardize = true}), 1.292893, 6 - 3 * 1.2928932);
  expect_line(fit_once(x.array() + 1e8, 2 * x, {.alphas = {1}}), 1.5, 1.5 - 1.5e8);
  expect_line(fit_once(x, 2 * x.array() + 1e6, {.alphas = {1}}), 1.5, 1.5 + 1e6);
  EXPECT_EQ(fit_once(x, 2 * x, {.alphas = {5}}).coefficients[0], 0);
  EXPECT_NEAR(fit_once(x, 2 * x, {.alphas = {1}}).objective, 1.75, 1e-12);
}

TEST(Fit, MemoryThatRunsOutOnAnyThreadIsAMachineError) {
  const auto second_fails = [](std::int64_t k) {
    if (k == 1) throw std::bad_alloc();
  };
  EXPECT_THROW(fitting::in_parallel(0, 8, 3, second_fails), std::bad_alloc);
  const Observer failing = [](const Progress& /*progress*/) -> bool { throw std::bad_alloc(); };
  EXPECT_THROW(siadmm::fit(make_table(one_to_five(), one_to_five()), {}, failing), MachineError);
}

TEST(Fit, ConstantColumnsGetZeroButTinyOnesAreNotConstant) {
  const VectorXd x = one_to_five();
  MatrixXd features(5, 3);
  features << VectorXd::Constant(5, 14.62), x, VectorXd::Zero(5);
  for (const bool standardize : {false, true}) {
    EXPECT_THAT(fit_once(features, 2 * x, {.alphas = {0}, .standardize = standardize}).coefficients,
                ::testing::ElementsAre(0, ::testing::DoubleNear(2, 1e-7), 0));
  }
  EXPECT_NEAR(fit_once(1e-12 * x, 2 * x, {.alphas = {1}, .standardize = true}).coefficients[0], 1.292893e12,
              1e6);
  EXPECT_EQ(fit_once(features.col(0), 2 * x, {}).intercept, 6);
  EXPECT_EQ(fit_once(x, VectorXd::Constant(5, 3), {}).coefficients[0], 0);
}

TEST(Fit, EveryOptionMeetsTheOptimalityConditionsOnEveryShape) {
  MatrixXd duplicated = random_matrix(1, 40, 6);
  duplicated.col(5) = duplicated.col(0);
  const MatrixXd in_raw_units =
      (random_matrix(2, 60, 4) * Eigen::Vector4d(0.1, 1, 10, 30).asDiagonal()).array() + 2;
  for (const MatrixXd& x : {in_raw_units, duplicated, random_matrix(3, 15, 60)}) {
    const VectorXd y = (2 * x.col(0) - x.col(2) + random_matrix(4, x.rows(), 1)).array() + 3;
    for (FitOptions options : std::vector<FitOptions>{{},
                                                      {.standardize = true},
                                                      {.intercept = false},
                                                      {.standardize = true, .intercept = false},
                                                      {.l1_ratio = 0.4},
                                                      {.l1_ratio = 0}}) {
      options.alphas = {1, 0.05};
      options.tol = 1e-13;
      const FitResult result = siadmm::fit(make_table(x, y), options);
      EXPECT_EQ(result.status, Status::ok);
      for (const Fit& fit : result.path)
        EXPECT_LT(kkt_violation(x, y, fit, options), 1e-5);  // the gap's square root, in raw units
    }
  }
}

TEST(Fit, APathStartsWhereEveryCoefficientIsJustZero) {
  const MatrixXd x = random_matrix(1, 30, 4);
  const FitResult result = siadmm::fit(make_table(x, x.col(1) + random_matrix(2, 30, 1)), {});
  ASSERT_EQ(result.path.size(), 100);
  EXPECT_THAT(result.path[0].coefficients, ::testing::Each(0));
  EXPECT_NE(result.path[1].coefficients[1], 0);
}

TEST(Fit, FoldsAndResamplesAreFitsOnTheirOwnRows) {
  const MatrixXd x = random_matrix(1, 24, 3).array() + 5;
  const VectorXd y = x.col(0) + random_matrix(2, 24, 1);
  const FitOptions plain{.alphas = {0.15}, .standardize = true, .tol = 1e-13};
  FitOptions options = plain;
  options.folds = 4;
  options.resamples = 9;
  const FitResult result = siadmm::fit(make_table(x, y), options);

  const std::vector<std::uint64_t> fold_of = fitting::assign_folds(24, 4, 0);
  double squares = 0;
  for (std::uint64_t fold = 0; fold < 4; ++fold) {
    std::array<std::vector<int>, 2> rows;
    for (int r = 0; r < 24; ++r) rows[fold_of[r] == fold ? 1 : 0].push_back(r);
    ASSERT_EQ(rows[1].size(), 6);
    const Fit fit = fit_once(x(rows[0], Eigen::all), y(rows[0]), plain);
    for (const int r : rows[1])
      squares += std::pow(y[r] - fit.intercept - x.row(r).dot(VectorXd::Map(fit.coefficients.data(), 3)), 2);
  }
  EXPECT_NEAR(result.path[0].cv_error->mean, squares / 24, 1e-6);

  std::vector<double> second;
  for (std::uint64_t resample = 0; resample < 9; ++resample) {
    const VectorXd weights = fitting::resample_weights(24, resample, 0);
    std::vector<int> rows;
    for (int r = 0; r < 24; ++r) rows.insert(rows.end(), std::lround(24 * weights[r]), r);
    second.push_back(fit_once(x(rows, Eigen::all), y(rows), plain).coefficients[1]);
  }
  EXPECT_NEAR(result.bootstrap[1].low, quantile(second, 0.025), 1e-6);
  EXPECT_NEAR(result.bootstrap[1].high, quantile(second, 0.975), 1e-6);
  EXPECT_DOUBLE_EQ(result.bootstrap[1].selected,
                   1 - static_cast<double>(std::ranges::count(second, 0.0)) / 9);
}

TEST(Fit, ASpentBudgetIsNotConvergedAndGivesAValidGap) {
  const MatrixXd x = random_matrix(1, 30, 8);
  const Table table = make_table(x, x.rowwise().sum());
  const FitResult result = siadmm::fit(table, {.alphas = {0.1}, .outer = 2});
  EXPECT_EQ(result.status, Status::not_converged);
  EXPECT_THAT(result.warnings, mentions("not converged"));
  const double excess = result.path[0].objective - siadmm::fit(table, {.alphas = {0.1}}).path[0].objective;
  EXPECT_GT(excess, 0);
  EXPECT_GE(result.path[0].duality_gap, excess);
}

}  // namespace
}  // namespace siadmm::test
