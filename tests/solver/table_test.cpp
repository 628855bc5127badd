// Problems on tables: the duality gap, the exact solver by descent, and what interrupts them.
#include "kernels/math/stream.hpp"
#include "problem/check/duality_gap.hpp"
#include "problem/factor_cost.hpp"
#include "problem/model.hpp"
#include "siadmm/run.hpp"
#include "siadmm/solve.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

TableLoss weighted_table(LossKind kind, std::uint64_t seed, Eigen::Index rows, Eigen::Index cols) {
  const Eigen::MatrixXd features = random_matrix(seed, rows, cols);
  Eigen::VectorXd target = features.col(0) + random_matrix(seed + 1, rows, 1);
  if (kind == LossKind::logistic || kind == LossKind::squared_hinge) target = target.cwiseSign();
  return {.features = to_public((features.array() + 1).matrix()),
          .target = to_list(target),
          .loss = kind,
          .weights = to_list(random_matrix(seed + 2, rows, 1).cwiseAbs()),
          .intercept = seed % 2 == 0};
}

TEST(Tables, TheDualityGapBoundsTheTrueGapAndVanishesAtTheSolution) {
  std::uint64_t seed = 0;
  for (const LossKind kind :
       {LossKind::squared, LossKind::logistic, LossKind::squared_hinge, LossKind::huber}) {
    for (int shape = 0; shape < 10; ++shape) {
      TableLoss loss = weighted_table(kind, ++seed, 30, 6);
      loss.ridge = shape < 4 ? 0 : 0.02;
      const std::array<Problem, 5> problems{Problem{loss, L1{0.05}},
                                            {loss, ElasticNet{0.05, 0.3}},
                                            {loss, L1{0.05}, Matrix::differences(6)},
                                            {loss, GroupL1{0.05, {2, 4}}},
                                            {loss, Box{{-0.1}, {HUGE_VAL}}}};
      const Problem& problem = problems[shape / 2];
      // These defaults factor matrices, and so share nothing with the gap or with coordinate descent.
      const Result exact = solve(problem, {.reps = 1, .defaults = "1.2"});
      ASSERT_EQ(exact.status, Status::ok) << seed;
      const problem::Model model(problem);
      const problem::check::Stated stated = model.in_own_units();
      ASSERT_TRUE(has_duality_gap(stated));
      const Eigen::VectorXd best = Eigen::VectorXd::Map(exact.x.values.data(), model.x_size());
      const Eigen::VectorXd lambda =
          Eigen::VectorXd::Map(exact.multiplier.data(), std::ssize(exact.multiplier));
      EXPECT_LT(relative_duality_gap(stated, best, lambda), 1e-8)
          << seed;  // it is linear in the error of 1e-11
      EXPECT_LT(farthest_from(solve(problem, {.reps = 1}).x, best), 1e-8) << seed;

      for (const double distance : {1e-3, 0.1, 3.0}) {
        const Eigen::VectorXd x = best + distance * random_matrix(seed, best.size(), 1).cwiseAbs();
        const double objective = model.objective(x, problem::check::y_given(stated.statement, x));
        EXPECT_GE(relative_duality_gap(stated, x, (1 + distance) * lambda),
                  1 - exact.objective.value() / objective - 1e-12)
            << seed;
      }
    }
  }
}

TEST(Tables, AnInterruptedRunResumesToTheSameBitsOnAnyThreads) {
  const TableLoss loss = weighted_table(LossKind::huber, 2, 60, 70);
  // The loops on two tables, and the long ones, can be stopped in their middle.
  const std::array<std::pair<Problem, Settings>, 3> runs{
      {{{loss, L1{0.01}, Matrix::differences(70)}, {.passes = 20}},
       {{loss, weighted_table(LossKind::logistic, 3, 50, 70)}, {.passes = 20}},
       {{loss, L1{0.01}}, {.outer = 2, .inner = 5e4}}}};
  for (auto [problem, settings] : runs) {
    std::tie(settings.reps, settings.threads, settings.measure) = std::tuple(3, 2, false);
    const Result whole = solve(problem, settings);
    const Scratch folder;
    RunOptions options{{.checkpoints = folder / "checkpoint"}};
    EXPECT_EQ(run(problem, settings, options, [](const Progress& p) { return p.fraction <= 0.5; }).status,
              Status::interrupted);
    std::tie(options.execution.resume, settings.threads) = std::pair(true, 1);
    EXPECT_EQ(run(problem, settings, options).x.values, whole.x.values);
    std::tie(settings.reps, settings.first_rep) = std::pair(1, 2);
    EXPECT_EQ(solve(problem, settings).objectives[0], whole.objectives[2]);
  }
}

TEST(Tables, TheExactSolveBeforeARunReportsProgressAndCanBeInterrupted) {
  for (const Matrix& a : {Matrix(1), Matrix::differences(8)}) {
    const Problem problem{weighted_table(LossKind::logistic, 1, 50, 8), L1{0.01}, a};
    int calls = 0;
    const Result stopped = solve(problem, {.passes = 5}, [&](const Progress& p) {
      EXPECT_EQ(p.latest.samples, 0);
      return ++calls < 3;
    });
    EXPECT_EQ(stopped.status, Status::interrupted);
    EXPECT_EQ(stopped.trajectory.back().samples, 0);
    EXPECT_TRUE(std::isnan(stopped.optimal_objective));
  }
}

TEST(Tables, TheCostOfFactorsFollowsTheFillAndNotTheSize) {
  constexpr std::size_t kSize = 6000;
  const auto seconds = [](const std::function<std::size_t(std::size_t, std::size_t)>& column) {
    std::vector<Matrix::Entry> entries;
    entries.reserve(10 * kSize);
    for (std::size_t k = 0; k < 10 * kSize; ++k) entries.push_back({k / 10, column(k / 10, k), 1});
    const TableLoss loss{Matrix::sparse(kSize, kSize, entries), std::vector(kSize, 1.0), LossKind::huber};
    return problem::Model(Problem{loss, L1{1}, Matrix::differences(kSize)}).seconds_to_solve();
  };
  EXPECT_LT(seconds([](std::size_t row, std::size_t k) { return (row + k % 10) % kSize; }),
            problem::kLongestExactSolve / 10);
  EXPECT_GT(seconds([](std::size_t /*row*/, std::size_t k) { return kernels::philox(0, 0, k)[0] % kSize; }),
            problem::kLongestExactSolve);
}

}  // namespace
}  // namespace siadmm::test
