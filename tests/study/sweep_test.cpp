#include "siadmm/sweep.hpp"

#include <cmath>

#include "siadmm/run.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

TEST(Sweep, EachCellIsItsOwnRun) {
  const Settings settings{.outer = 8, .reps = 3, .precision = Precision::f64};
  const SweepResult done =
      sweep({.n = {6, 11}, .method = {Method::si_admm, Method::sadm0}, .l1 = {0.1, 2}}, settings);
  ASSERT_EQ(done.cells.size(), 8);
  for (const SweepCell& cell : done.cells) {
    Settings own = settings;
    own.method = cell.method;
    const double expected = mean_error(solve(lasso({.n = cell.n, .l1 = cell.l1}), own));
    EXPECT_NEAR(cell.result ? mean_error(*cell.result) : NAN, expected, 1e-9 * expected);
  }
}

TEST(Sweep, TooManyCellsAreRefusedAtOnce) {
  const Grid grid{
      .n = std::vector<std::uint64_t>(1000, 10), .rho = std::vector(1000, 1.0), .l1 = std::vector(1000, 0.1)};
  EXPECT_THAT([&] { sweep(grid); }, is_refused_with("1000000000 cells"));
}

TEST(Sweep, StoppedByItsObserverResumesToTheSameBits) {
  const Scratch folder;
  const Grid grid{.n = {6, 11, 30}};
  const Settings settings{.samples = 5000, .reps = 3};
  Execution execution{.checkpoints = folder / "saved"};
  const auto half_way = [](const Progress& progress) { return progress.fraction < 0.5; };
  EXPECT_EQ(sweep(grid, settings, execution, half_way).status, Status::interrupted);
  EXPECT_THAT([&] { sweep(grid, settings, execution); }, is_refused_with("holds saved work"));
  execution.resume = true;
  const SweepResult resumed = sweep(grid, settings, execution);
  const SweepResult whole = sweep(grid, settings);
  ASSERT_EQ(resumed.status, Status::ok);
  for (std::size_t c = 0; c < 3; ++c)
    EXPECT_EQ(resumed.cells[c].result.value_or(Result{}).errors,
              whole.cells[c].result.value_or(Result{}).errors);
}

// Without a penalty the LASSO is least squares. Given the features' mean, its error is that of an inverse
// Wishart matrix: noise * (tr(Sigma^-1) + 1) / (samples - n - 1), less a part in `samples`.
TEST(Sweep, TheExactLassoAtNoPenaltyHasTheErrorOfLeastSquares) {
  const SweepResult done =
      sweep({.n = {21}, .l1 = {0, 1}, .samples = {15, 200}, .exact_lasso = true}, {.reps = 1});
  const double inverse_trace = (2 + 18 * 1.25) / (5 * 0.75) + 1;
  const double expected = 5 * inverse_trace / (200 - 22);
  EXPECT_NEAR(done.cells[2].exact_lasso_error, expected, 0.06 * expected);  // four standard errors
  EXPECT_LT(done.cells[3].exact_lasso_error, expected);
  EXPECT_TRUE(std::isnan(done.cells[0].exact_lasso_error));
}

TEST(Instance, TheDensitySetsTheShareOfNonZerosAndNotTheirSize) {
  for (const double density : {0.01, 0.5, 1.0}) {
    const std::vector<double> truth =
        std::get<GaussianLoss>(lasso({.n = 20'000, .density = density}).f).truth;
    EXPECT_NEAR(1 - static_cast<double>(std::ranges::count(truth, 0.0)) / 20'000, density,
                0.02 * std::sqrt(density));
    EXPECT_NEAR(std::ranges::max(truth), 4.9, 0.1);
  }
}

TEST(Run, ACheckpointKnowsItsProblemByItsNumbers) {
  const Scratch folder;
  const RunOptions options{.execution = {.checkpoints = folder / "saved", .resume = true}};
  run(lasso({.n = 5}), {.outer = 2}, options);
  EXPECT_THAT([&] { run(lasso({.n = 5, .l1 = 1}), {.outer = 2}, options); },
              is_refused_with("problem_checksum"));
}

}  // namespace
}  // namespace siadmm::test
