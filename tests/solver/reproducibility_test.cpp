#include <sstream>

#include "siadmm/solve.hpp"
#include "solver/memory.hpp"
#include "study/recorded_run.hpp"
#include "study/results.hpp"
#include "study/study.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

void expect_same_bits(const Result& a, const Result& b) {
  EXPECT_EQ(a.status, b.status);
  EXPECT_EQ(a.errors, b.errors);
  ASSERT_EQ(a.trajectory.size(), b.trajectory.size());
  for (std::size_t k = 0; k < a.trajectory.size(); ++k) {
    EXPECT_EQ(a.trajectory[k].error.mean, b.trajectory[k].error.mean);
    EXPECT_EQ(a.trajectory[k].diverged, b.trajectory[k].diverged);
  }
  if (a.status == Status::ok) {
    EXPECT_EQ(a.x.values, b.x.values);
    EXPECT_EQ(a.trajectory.back().error.std_error, b.trajectory.back().error.std_error);
  }
}

std::vector<Result> run_in_parts(const solver::Job& job, const std::vector<plan::Range>& ranges) {
  measure::Solutions solutions(study::search_for(job));
  std::vector<std::string> parts;
  for (const plan::Range range : ranges) {
    const auto run = study::start_range(job, range, solutions);
    run->proceed([](double /*fraction*/) { return true; });
    std::ostringstream out;
    run->conclude(out);
    parts.push_back(out.str());
  }
  return study::merge_ranges(job, std::move(parts));
}

Result resumed_at_each_iteration(const solver::Job& job, std::size_t& resumptions) {
  measure::Solutions solutions(study::search_for(job));
  auto run = study::start_range(job, job.replications(), solutions);
  for (; !run->proceed([&](double /*fraction*/) { return run->iterations_done() == resumptions; });
       ++resumptions) {
    std::stringstream saved;
    run->save(saved);
    run = study::start_range(job, job.replications(), solutions);
    run->resume(saved);
  }
  std::ostringstream out;
  run->conclude(out);
  return study::merge_ranges(job, {out.str()})[0];
}

TEST(Reproducibility, ThreadsDoNotChangeABit) {
  for (const Problem& problem : {lasso({.n = 37}), lasso({.n = 700}), regression({.n = 21})}) {
    const Result alone = solve(problem, {.outer = 5, .reps = 41, .backend = "cpu", .threads = 1});
    for (const int threads : {2, 5})
      expect_same_bits(alone, solve(problem, {.outer = 5, .reps = 41, .backend = "cpu", .threads = threads}));
  }
}

TEST(Reproducibility, AReplicationAloneMatchesItsPlaceInABatch) {
  for (const std::uint64_t n : {2, 3, 33, 100}) {
    const Result batch = solve(lasso({.n = n}), {.outer = 10, .reps = 45, .precision = Precision::f64});
    const Result alone =
        solve(lasso({.n = n}), {.outer = 10, .reps = 1, .first_rep = 37, .precision = Precision::f64});
    EXPECT_NEAR(alone.errors[0], batch.errors[37],
                1e-10 * batch.errors[37]);  // the layouts sum in other orders
    EXPECT_NE(batch.errors[36], batch.errors[37]);
  }
}

TEST(Reproducibility, PartsMergeToTheSameBitsAsOneBatch) {
  const Settings sound{.outer = 8, .reps = 37, .first_rep = 100, .backend = "cpu"};
  Settings blowing_up = sound;
  blowing_up.preset = Preset::paper;
  for (const auto& [problem, settings] :
       {std::pair{regression({.n = 9}), sound}, {lasso({.n = 20}), sound}, {lasso({.n = 400}), blowing_up}}) {
    const solver::Job job({problem::Model(problem)}, settings, true);
    expect_same_bits(solve(problem, settings), run_in_parts(job, {{120, 17}, {100, 1}, {101, 19}})[0]);
  }
}

TEST(Reproducibility, MinibatchesEndAlikeOnAnyThreadsInAnyRangeAndFromAnyCheckpoint) {
  for (const Problem& problem : {lasso({.n = 37}), lasso({.n = 9000}), regression({.n = 9})}) {
    Settings settings{
        .samples = 1'000'000, .reps = 3, .backend = "cpu", .threads = 1, .minibatch = kAutoMinibatch};
    const Result whole = solve(problem, settings);
    settings.threads = 3;
    const solver::Job job({problem::Model(problem)}, settings, true);
    expect_same_bits(whole, run_in_parts(job, {{1, 2}, {0, 1}})[0]);
    std::size_t resumptions = 0;
    expect_same_bits(whole, resumed_at_each_iteration(job, resumptions));
    EXPECT_GT(resumptions, 10);
  }
}

TEST(Reproducibility, AToleranceStopsEachReplicationAlikeInAnyRange) {
  const Problem problem{.f = TableLoss{to_public(random_matrix(1, 40, 6)), to_list(random_matrix(2, 40, 1))},
                        .g = L1{0.05}};
  const Settings settings{.tol = 1e-4, .reps = 9, .backend = "cpu", .adapt = false};
  const solver::Job job({problem::Model(problem)}, settings, true);
  std::vector<plan::Range> singly;
  singly.reserve(settings.reps);
  for (std::uint64_t r = 0; r < settings.reps; ++r) singly.push_back({r, 1});
  const Result whole = solve(problem, settings);
  ASSERT_EQ(whole.status, Status::ok);
  expect_same_bits(whole, run_in_parts(job, singly)[0]);
  expect_same_bits(whole, run_in_parts(job, {{0, 4}, {4, 5}})[0]);
}

// Second differences of this length take the method through every stage.
TEST(Reproducibility, AnAdaptiveRunEndsAlikeInAnyRangeAndFromAnyCheckpoint) {
  const Problem problem{.f = GaussianLoss{Matrix(1), to_list(random_matrix(1, 300, 1)), 0},
                        .g = L1{30},
                        .A = Matrix::differences(300, 2)};
  const Settings settings{.reps = 3};
  const Result whole = solve(problem, settings);
  ASSERT_EQ(whole.status, Status::ok);
  const solver::Job job({problem::Model(problem)}, settings, true);
  const Result split = run_in_parts(job, {{1, 2}, {0, 1}})[0];
  EXPECT_EQ(split.x.values, whole.x.values);
  EXPECT_EQ(split.errors, whole.errors);

  std::size_t resumptions = 0;
  const Result resumed = resumed_at_each_iteration(job, resumptions);
  EXPECT_GT(resumptions, 10);
  EXPECT_EQ(resumed.x.values, whole.x.values);
  EXPECT_EQ(resumed.trajectory.size(), whole.trajectory.size());
}

TEST(Reproducibility, ABatchTooLargeForTheBackEndIsCutToFit) {
  solver::Job job({problem::Model(lasso({.n = 20}))}, {.outer = 3, .reps = 50}, true);
  job.machine.hardware.free_bytes = 10.5 * solver::bytes_a_replication(job);
  const std::vector<plan::Range> ranges = job.split(job.replications(), 1);
  EXPECT_GE(ranges.size(), 5);
  expect_same_bits(run_in_parts(job, {job.replications()})[0], run_in_parts(job, ranges)[0]);
}

TEST(Reproducibility, VariantsThatShareSamplesEqualTheirOwnRuns) {
  const std::vector<double> weights{0, 0.1, 3};
  for (const Method method : {Method::si_admm, Method::exact, Method::sadm0, Method::sadm1}) {
    const Settings settings{.method = method, .outer = 12, .reps = 5, .rho = 50, .precision = Precision::f64};
    const problem::Model model(lasso({.n = 12}));
    const solver::Job job({model.with_l1(weights[0]), model.with_l1(weights[1]), model.with_l1(weights[2])},
                          settings, false);
    const std::vector<Result> shared = run_in_parts(job, {job.replications()});
    for (std::size_t v = 0; v < weights.size(); ++v) {
      const Result own = solve(lasso({.n = 12, .l1 = weights[v]}), settings);
      EXPECT_THAT(shared[v].errors,
                  ::testing::Pointwise(::testing::DoubleNear(1e-9 * mean_error(own)), own.errors));
    }
  }
}

TEST(Reproducibility, AnInterruptedRunReportsItsLastFinishedIteration) {
  int calls_since = 0;
  const Settings settings{.preset = Preset::paper, .outer = 10, .reps = 3};
  // The first call at iteration 4 is at its end, and the second is within iteration 5.
  const Result stopped = solve(regression({.n = 8}), settings, [&](const Progress& progress) {
    return progress.latest.outer < 4 || ++calls_since < 2;
  });
  Settings shorter = settings;
  shorter.outer = 4;
  const Result whole = solve(regression({.n = 8}), shorter);
  EXPECT_EQ(stopped.status, Status::interrupted);
  EXPECT_EQ(stopped.errors, whole.errors);
  EXPECT_EQ(stopped.y.values, whole.y.values);
}

TEST(Reproducibility, ACustomLossSeesTheSameStreamsAsABuiltInOne) {
  const std::vector<double> truth{1, -2, 0};
  const auto gradient = [&](std::span<const double> v, std::span<const double> z, std::span<double> out) {
    double residual = -z[3];
    for (int i = 0; i < 3; ++i) residual += z[i] * (v[i] - truth[i]);
    for (int i = 0; i < 3; ++i) out[i] = 2 * residual * z[i];
  };
  const auto prox = [](std::span<double> v, double step) {
    for (double& value : v) value = kernels::soft_threshold(value, 0.3 * step);
  };
  const Settings settings{
      .outer = 12, .reps = 9, .estimate = Estimate::pooled, .precision = Precision::f64, .threads = 2};
  const Result built_in = solve({.f = GaussianLoss{Matrix(1), truth, 1}, .g = L1{0.3}}, settings);
  const Result custom = solve(
      {.f = CustomLoss{3, 4, gradient, 2, 2, 6}, .g = CustomPenalty{prox}, .solution = built_in.x_solution},
      settings);
  EXPECT_THAT(custom.errors, ::testing::Pointwise(::testing::DoubleNear(1e-10), built_in.errors));

  const Result unknown = solve({.f = CustomLoss{3, 4, gradient, 2, 2, 6}, .g = L1{0.3}}, settings);
  EXPECT_EQ(unknown.status, Status::ok);
  EXPECT_TRUE(std::isnan(mean_error(unknown)) && std::isnan(unknown.errors[0]));
  EXPECT_THAT(unknown.x.values, ::testing::Pointwise(::testing::DoubleNear(1e-10), built_in.x.values));
}

TEST(Reproducibility, ACallbacksExceptionReachesTheCaller) {
  const auto failing = [](auto /*v*/, auto /*normals*/, auto /*gradient*/) {
    throw std::domain_error("mine");
  };
  EXPECT_THROW(solve({.f = CustomLoss{2, 1, failing, 1, 1, 1}}, {.reps = 1000, .threads = 2}),
               std::domain_error);
}

}  // namespace
}  // namespace siadmm::test
