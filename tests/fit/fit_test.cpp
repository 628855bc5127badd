#include "siadmm/fit.hpp"

#include <Eigen/Cholesky>

#include "fit/draws.hpp"
#include "parallel.hpp"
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
    const double correlation = x.col(j).dot(residuals) / static_cast<double>(x.rows()) -
                               fit.alpha * (1 - options.l1_ratio) * factor * factor * beta[j];
    const double violation = std::abs(
        correlation - (beta[j] == 0 ? std::clamp(correlation, -l1, l1) : std::copysign(l1, beta[j])));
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
  EXPECT_THROW(in_parallel(0, 8, 3, second_fails), std::bad_alloc);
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

/// Coefficients and held-out errors along a path, and the bootstrap's intervals.
std::vector<double> numbers_of(const FitResult& result) {
  EXPECT_EQ(result.status, Status::ok);
  std::vector<double> numbers;
  for (const Fit& fit : result.path) {
    numbers.insert(numbers.end(), fit.coefficients.begin(), fit.coefficients.end());
    numbers.insert(numbers.end(), fit.fold_errors.begin(), fit.fold_errors.end());
  }
  for (const Spread& spread : result.bootstrap) numbers.insert(numbers.end(), {spread.low, spread.high});
  return numbers;
}

TEST(Fit, ThreadsChangeNoBit) {
  for (const auto& [rows, features] : {std::pair{2500, 48}, {100, 400}}) {
    const MatrixXd x = random_matrix(1, rows, features);
    const Table table = make_table(x, x.leftCols(5).rowwise().sum() + random_matrix(2, rows, 1));
    FitOptions options{
        .path_length = 8, .folds = 2, .resamples = 8, .machine = {.threads = 1}, .alpha_min_ratio = 0.1};
    const std::vector<double> alone = numbers_of(siadmm::fit(table, options));
    options.machine.threads = 7;
    EXPECT_EQ(numbers_of(siadmm::fit(table, options)), alone);
  }
}

TEST(Fit, SparseRowsAndColumnsGiveTheDenseAnswer) {
  MatrixXd x = (random_matrix(1, 60, 40).array() - 1.3).max(0);
  x.col(1) = random_matrix(2, 60, 1).array() + 1e8;
  x.col(2).setZero();
  const VectorXd y = x.leftCols(8).rowwise().sum() + 0.1 * random_matrix(3, 60, 1);
  const VectorXd weights = (random_matrix(4, 60, 1).array() + 1).max(0);
  // Columns list their rows backwards, and each entry as two halves.
  std::vector<std::int32_t> starts{0};
  std::vector<std::int32_t> rows;
  std::vector<double> halves;
  std::vector<Matrix::Entry> entries;
  for (int j = 0; j < 40; ++j) {
    for (int i = 59; i >= 0; --i) {
      if (x(i, j) == 0) continue;
      rows.insert(rows.end(), 2, i);
      halves.insert(halves.end(), 2, x(i, j) / 2);
      entries.push_back({static_cast<std::size_t>(i), static_cast<std::size_t>(j), x(i, j)});
    }
    starts.push_back(static_cast<std::int32_t>(rows.size()));
  }
  ASSERT_LT(4 * halves.size(), x.size());  // or it would be made dense
  const Matrix by_rows = Matrix::sparse(60, 40, entries);
  for (const bool standardize : {false, true}) {
    const FitOptions options{
        .alphas = {0.1, 0.01}, .standardize = standardize, .tol = 1e-12, .folds = 3, .resamples = 3};
    const auto numbers = [&](const MatrixView& view) {
      return numbers_of(fit_arrays({view, {y.data(), 60}, {weights.data(), 60}}, options));
    };
    const auto as_dense =
        ::testing::Pointwise(::testing::DoubleNear(1e-6), numbers({60, 40, {x.data(), 2400}, true}));
    EXPECT_THAT(numbers({60, 40, halves, true, std::span<const std::int32_t>(starts),
                         std::span<const std::int32_t>(rows)}),
                as_dense);
    EXPECT_THAT(
        numbers({60, 40, by_rows.values, false, std::span(by_rows.row_starts), std::span(by_rows.columns)}),
        as_dense);
  }
}

TEST(Fit, AFoldWithoutAColumnsOutlierIsStillAFitOnItsOwnRows) {
  MatrixXd x = random_matrix(1, 30, 3);
  const VectorXd y = x.rowwise().sum() + random_matrix(2, 30, 1);
  x(0, 0) = 1e7;
  FitOptions options{.alphas = {0.01}};
  const Fit own = fit_once(x.bottomRows(20), y.tail(20), options);
  const VectorXd residuals = (y - x * VectorXd::Map(own.coefficients.data(), 3)).array() - own.intercept;
  for (int row = 0; row < 30; ++row) options.fold_of.push_back(row / 10);
  EXPECT_NEAR(fit_once(x, y, options).fold_errors[0] / (residuals.head(10).squaredNorm() / 10), 1, 1e-7);
}

TEST(Fit, AWideRidgeHasItsClosedForm) {
  const MatrixXd x = random_matrix(1, 12, 300);
  const VectorXd y = random_matrix(2, 12, 1);
  const VectorXd known =
      x.transpose() * (x * x.transpose() + 12e-4 * MatrixXd::Identity(12, 12)).llt().solve(y);
  const Fit fit = fit_once(x, y, {.alphas = {1e-4}, .l1_ratio = 0, .intercept = false});
  EXPECT_LT((VectorXd::Map(fit.coefficients.data(), 300) - known).norm(),
            1e-4 * known.norm());  // the gap's square root
}

TEST(Fit, TinyTablesAreFittedAndBrokenOnesRefused) {
  const std::vector<double> two{3, 4};
  const Arrays one_row{{1, 2, two}, std::span(two).first(1)};
  EXPECT_EQ(fit_arrays(one_row).path.back().intercept, 3);
  EXPECT_THAT([&] { fit_arrays(one_row, {.folds = 2}); }, is_refused_with("number of rows"));
  EXPECT_THAT([&] { fit_arrays({{2, 2, two}, two}); }, is_refused_with("a value for each row"));
  EXPECT_THAT([&] { fit_arrays({{2, 1, two}, two}, {.fold_of = {1, 1}}); }, is_refused_with("fold 0"));
  const std::vector<double> zeros{0, 0};
  EXPECT_THAT([&] { fit_arrays({{2, 1, two}, two, zeros}); }, is_refused_with("weights are zero"));
  const std::vector<double> with_nan{1, NAN};
  EXPECT_THAT([&] { fit_arrays({{2, 1, with_nan}, two}); }, is_refused_with("not finite"));
  const std::vector<std::size_t> starts{0, 1, 2};
  const std::vector<std::size_t> outside{0, 9};
  EXPECT_THAT(
      [&] {
        fit_arrays({{2, 9, two, false, std::span(starts), std::span(outside)}, two});
      },
      is_refused_with("indices"));
}

TEST(Fit, AnInterruptedPathHasEveryAlphaAndNoneCalledConverged) {
  const MatrixXd x = random_matrix(1, 30, 4);
  for (const FitMethod method : {FitMethod::descent, FitMethod::admm}) {
    const FitResult result =
        siadmm::fit(make_table(x, x.rowwise().sum()), {.folds = 3, .resamples = 4, .method = method},
                    [](const Progress& /*progress*/) { return false; });
    EXPECT_EQ(result.status, Status::interrupted);
    ASSERT_EQ(result.path.size(), 100);
    EXPECT_FALSE(result.path.back().converged);
    EXPECT_FALSE(result.path.back().cv_error);
  }
}

}  // namespace
}  // namespace siadmm::test
