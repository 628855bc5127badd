// What makes a comparison of methods fair, and its statistics true.
#include <random>

#include "siadmm/siadmm.hpp"
#include "study/intervals.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

using ::testing::ElementsAre;

constexpr std::array kSadm{Method::sadm0, Method::sadm0_avg, Method::sadm1};

const Result& result_in(const SweepResult& done, std::size_t cell) {
  static const Result kNone;
  const std::optional<Result>& result = done.cells.at(cell).result;
  return result ? *result : kNone;
}

TEST(Baselines, TheirOwnRhoIsWithinHalfAgainOfTheBestOnAGrid) {
  for (const Instance& instance :
       {Instance{.n = 12, .seed = 41}, {.n = 60, .seed = 42, .correlation = -0.7}}) {
    for (const Method method : kSadm) {
      Settings settings{.method = method, .samples = 400 * instance.n, .reps = 32};
      const double own = mean_error(solve(lasso(instance), settings));
      for (int power = 2; power < 12; ++power) {
        settings.rho = std::ldexp(1.0, power);
        EXPECT_LE(own, 1.5 * mean_error(solve(lasso(instance), settings))) << *settings.rho;
      }
    }
  }
}

TEST(Baselines, KeepTheRhoOfThePaperOfAReleaseOrOfTheCaller) {
  const Problem problem = lasso({.n = 6});
  const auto rho_of = [&](Settings settings) {
    settings.samples = 600;
    return solve(problem, settings).settings.rho;
  };
  EXPECT_EQ(rho_of({.method = Method::sadm1, .preset = Preset::paper}), 20);
  EXPECT_EQ(rho_of({.method = Method::sadm1, .rho = 9}), 9);
  EXPECT_EQ(rho_of({.method = Method::sadm1, .defaults = "1.1"}), rho_of({}));
  EXPECT_NE(rho_of({.method = Method::sadm1}), rho_of({}));
}

TEST(Baselines, DrawAsManySamplesAsSiAdmmUnderABudgetInIterations) {
  const SweepResult done =
      sweep({.n = {30}, .method = {Method::si_admm, Method::sadm0, Method::sadm1}, .correlation = {0.9}},
            {.outer = 25, .reps = 2});
  for (std::size_t c = 1; c < 3; ++c)
    EXPECT_EQ(result_in(done, c).trajectory.back().samples, result_in(done, 0).trajectory.back().samples);
}

TEST(Axes, CellsThatAreComparedShareTheDefaultBudget) {
  const auto budgets_of = [](const Grid& grid) {
    std::vector<std::uint64_t> budgets;
    for (const SweepCell& cell : plan_sweep(grid, {.reps = 1}).cells) budgets.push_back(cell.samples);
    return budgets;
  };
  EXPECT_THAT(budgets_of({.n = {5000}, .method = {Method::si_admm, Method::sadm1}}),
              ElementsAre(400'000, 400'000));
  EXPECT_THAT(budgets_of({.n = {5000}, .minibatch = {kAutoMinibatch, 1}}), ElementsAre(400'000, 400'000));
  EXPECT_THAT(budgets_of({.n = {5000}, .rho = {5, 10}}), ElementsAre(2'000'000, 2'000'000));
  EXPECT_THAT(budgets_of({.n = {5000}, .method = {Method::si_admm, Method::exact}}),
              ElementsAre(2'000'000, 0));
}

TEST(Axes, EachCellIsTheRunWithItsSettings) {
  const SweepResult done = sweep({.n = {7},
                                  .instance_seeds = {3, 4},
                                  .seed = {1, 2},
                                  .estimate = {Estimate::average, Estimate::pooled},
                                  .minibatch = {1, kAutoMinibatch},
                                  .eta = {0.8, 0.95},
                                  .backend = {"cpu", "reference"},
                                  .precision = {Precision::f32, Precision::f64}},
                                 {.samples = 700, .reps = 2});
  ASSERT_EQ(done.cells.size(), 128);
  for (std::size_t c = 0; c < 128; c += 7) {
    const auto is_second = [&](int place) { return (c >> place) % 2 == 1; };
    const Settings own{.samples = 700,
                       .reps = 2,
                       .seed = is_second(5) ? 2U : 1U,
                       .eta = is_second(2) ? 0.95 : 0.8,
                       .estimate = is_second(4) ? Estimate::pooled : Estimate::average,
                       .backend = is_second(1) ? "reference" : "cpu",
                       .precision = is_second(0) ? Precision::f64 : Precision::f32,
                       .minibatch = is_second(3) ? kAutoMinibatch : 1};
    EXPECT_EQ(result_in(done, c).errors, solve(lasso({.n = 7, .seed = is_second(6) ? 4U : 3U}), own).errors)
        << c;
  }
  EXPECT_EQ(done.pairs.size(), 128 - 4);
  EXPECT_EQ(done.averages.size(), 64);
  EXPECT_TRUE(done.pairs[0].error.paired);
  EXPECT_FALSE(done.pairs[7].error.paired);  // mini-batches against single steps
}

TEST(Axes, TheWeightReplacesThatOfAProblemsPenalty) {
  const auto with_weight = [](double weight) {
    return Problem{.f = GaussianLoss{Matrix(2), {1, 0, -2, 0}}, .g = GroupL1{weight, {2, 2}}};
  };
  const Settings settings{.samples = 900, .reps = 2};
  const SweepResult done = sweep({.problem = with_weight(7), .weight = {0.1, 1}}, settings);
  EXPECT_EQ(result_in(done, 1).errors, solve(with_weight(1), settings).errors);
  EXPECT_THAT([&] { sweep({.n = {5}, .problem = with_weight(1)}); }, is_refused_with("--n"));
  EXPECT_THAT([&] { sweep({.weight = {1}}); }, is_refused_with("--l1"));
  const Problem boxed{.f = GaussianLoss{Matrix(2), {1, 0}}, .g = Box{{0}, {1}}};
  EXPECT_THAT([&] { sweep({.problem = boxed, .weight = {1}}); }, is_refused_with("g has no weight"));
}

TEST(Intervals, WilsonsAreThePublishedOnes) {
  // Newcombe (1998), Statistics in Medicine 17, method 3.
  EXPECT_NEAR(study::wilson(81.0 / 263, 263).low, 0.2553, 5e-5);
  EXPECT_NEAR(study::wilson(81.0 / 263, 263).high, 0.3662, 5e-5);
  EXPECT_EQ(study::wilson(0, 20).low, 0);
  EXPECT_NEAR(study::wilson(0, 20).high, 0.1611, 5e-5);
}

// 4,000 trials leave a standard error of 0.35 points. Skewed errors cost the delta method about one more.
TEST(Intervals, ARatioCoversTheTrueOneNineteenTimesInTwenty) {
  std::mt19937_64 generator(1);
  std::gamma_distribution<double> skewed(4);
  for (const bool paired : {true, false}) {
    int covered = 0;
    for (int trial = 0; trial < 4000; ++trial) {
      std::vector<double> errors;
      std::vector<double> reference;
      for (int rep = 0; rep < 16; ++rep) {
        const double shared = skewed(generator);
        errors.push_back(3 * (shared + skewed(generator)));
        reference.push_back((paired ? shared : skewed(generator)) + skewed(generator));
      }
      const Ratio ratio = error_ratio(errors, reference, paired);
      covered += ratio.low <= 3 && 3 <= ratio.high ? 1 : 0;
    }
    EXPECT_NEAR(covered / 4000.0, 0.95, 0.015) << paired;
  }
}

TEST(Intervals, TheRatioOfTwoMethodsCoversThatOfALongStudy) {
  constexpr std::size_t kStudies = 500;
  const SweepResult done = sweep({.n = {20}, .method = {Method::si_admm, Method::sadm1}},
                                 {.samples = 2000, .reps = 16 * kStudies});
  const double whole = done.pairs.at(0).error.value;
  int covered = 0;
  for (std::size_t k = 0; k < kStudies; ++k) {
    const auto part = [&](std::size_t cell) {
      return std::span(result_in(done, cell).errors).subspan(16 * k, 16);
    };
    const Ratio ratio = error_ratio(part(1), part(0));
    covered += ratio.low <= whole && whole <= ratio.high ? 1 : 0;
  }
  EXPECT_NEAR(covered / double{kStudies}, 0.95, 0.03);  // three standard errors
}

TEST(Intervals, AMeanOverInstancesCoversWhicheverSourceOfVariationLeads) {
  std::mt19937_64 generator(2);
  std::normal_distribution<double> normal;
  const auto noise = [&](Eigen::Index rows, Eigen::Index cols) {
    return problem::Dense(problem::Dense::NullaryExpr(rows, cols, [&] { return normal(generator); }));
  };
  for (const auto& [of_instance, of_rep] : {std::pair{2.0, 0.0}, {0.0, 2.0}, {1.0, 1.0}}) {
    int covered = 0;
    for (int trial = 0; trial < 1000; ++trial) {
      const Statistic mean = study::crossed_mean(noise(5, 8) + of_instance * noise(5, 1).replicate(1, 8) +
                                                 of_rep * noise(1, 8).replicate(5, 1));
      covered += mean.low <= 0 && 0 <= mean.high ? 1 : 0;
    }
    EXPECT_NEAR(covered / 1000.0, 0.95, 0.025) << of_instance;  // three and a half standard errors
  }
}

TEST(Resume, MoreReplicationsRunOnlyTheNewOnes) {
  const Scratch folder;
  const Execution execution{.checkpoints = folder / "saved", .resume = true};
  const Grid grid{.n = {9}, .method = {Method::si_admm, Method::sadm1}};
  const SweepResult first = sweep(grid, {.samples = 2000, .reps = 3, .precision = Precision::f64}, execution);
  const Settings more{.samples = 2000, .reps = 7, .precision = Precision::f64};
  const SweepResult grown = sweep(grid, more, execution);
  const SweepResult whole = sweep(grid, more);
  for (std::size_t c = 0; c < 2; ++c) {
    EXPECT_EQ(result_in(grown, c).errors.at(2), result_in(first, c).errors[2]);
    EXPECT_THAT(result_in(grown, c).errors,
                ::testing::Pointwise(::testing::DoubleNear(1e-10), result_in(whole, c).errors));
  }
  EXPECT_TRUE(std::filesystem::exists(folder / "saved/0-reps-3-6.part"));
  EXPECT_THAT([&] { sweep(grid, {.samples = 2000, .reps = 5, .precision = Precision::f64}, execution); },
              is_refused_with("reps was 7 and is now 5"));
}

TEST(Start, EveryMethodBeginsThere) {
  for (const Method method : {Method::si_admm, Method::exact, Method::sadm0, Method::sadm1, Method::dsa}) {
    const Problem problem =
        method == Method::dsa ? regression({.n = 8, .density = 0.5}) : lasso({.n = 8, .density = 0.5});
    Settings settings{.method = method, .outer = 1, .reps = 2, .estimate = Estimate::last};
    const Result cold = solve(problem, settings);
    settings.start = Matrix::diagonal(cold.x_solution);
    const Result warm = solve(problem, settings);
    EXPECT_LT(warm.trajectory[0].error.mean, 1e-20);
    if (method != Method::dsa) {  // whose first step forgets any start
      EXPECT_LT(mean_error(warm), mean_error(cold));
    }
  }
}

TEST(Start, TakesARowForEachReplicationInTheProblemsOwnUnits) {
  const Problem problem{.f = GaussianLoss{Matrix::diagonal({1e4, 1}), {0.01, 2}}, .g = L1{0}};
  Settings settings{.samples = 900, .reps = 2, .start = Matrix::dense(2, 2, {0.01, 2, 3.01, 6})};
  const Result result = solve(problem, settings);
  ASSERT_EQ(result.settings.scale, true);
  EXPECT_NEAR(result.trajectory[0].error.mean, 25.0 / 2, 1e-9);
  settings.reps = 3;
  EXPECT_THAT([&] { solve(problem, settings); }, is_refused_with("--start"));
  EXPECT_THAT([&] { solve(problem, {.start = Matrix(NAN)}); }, is_refused_with("--start"));
}

// One step of sadm0 from 0 is x = 2 s l / (rho + 1000).
TEST(Samples, AreThoseThatTheMethodsSee) {
  const Problem problem = lasso({.n = 6, .density = 0.6});
  const Result result = solve(problem, {.method = Method::sadm0,
                                        .samples = 1,
                                        .reps = 1,
                                        .first_rep = 5,
                                        .seed = 9,
                                        .rho = 1,
                                        .precision = Precision::f64});
  const Samples drawn = draw_samples(problem, 4, 9, 5);
  for (std::size_t j = 0; j < 6; ++j)
    EXPECT_NEAR(result.x.values[j], 2 * drawn.responses[0] * drawn.features.values[j] / 1001, 1e-11);
  EXPECT_THAT(draw_samples(problem, 1, 9, 5, 3).responses, ElementsAre(drawn.responses[3]));
  EXPECT_THAT([&] { draw_samples(problem, 1, 0, 0, 0, Block::g); }, is_refused_with("g is a penalty"));
}

// A vector loop's remainder must round as its lanes do.
TEST(Samples, DoNotDependOnHowManyAreAskedFor) {
  const Problem mixed{.f = GaussianLoss{Matrix::dense(2, 2, {4, 1, 1, 3}), {0.1, 2}}, .g = L1{0}};
  for (const Problem& problem : {lasso({.n = 6, .density = 0.6}), mixed}) {
    const Samples all = draw_samples(problem, 100);
    const std::size_t n = all.features.cols;
    for (const std::size_t first : {0, 3, 50}) {
      for (std::size_t count = 1; count < 50; ++count) {
        const Samples some = draw_samples(problem, count, 0, 0, first);
        EXPECT_THAT(some.responses, ::testing::ElementsAreArray(&all.responses[first], count));
        EXPECT_THAT(some.features.values,
                    ::testing::ElementsAreArray(&all.features.values[first * n], count * n));
      }
    }
  }
}

// With one sample and no penalty, SI-ADMM's last iterate is its features times a diagonal of step lengths.
TEST(Samples, OfADenseCovarianceInUnlikeUnitsAreTooAndHaveThatCovariance) {
  const Problem problem{.f = GaussianLoss{Matrix::dense(2, 2, {400, 10, 10, 1}), {0.1, 2}}, .g = L1{0}};
  std::vector<double> lengths;
  for (const std::uint64_t rep : {0, 1}) {
    const Result result = solve(
        problem,
        {.samples = 1, .reps = 1, .first_rep = rep, .estimate = Estimate::last, .precision = Precision::f64});
    const Samples drawn = draw_samples(problem, 1, 0, rep);
    lengths.push_back(result.x.values[0] / (drawn.features.values[0] * drawn.responses[0]));
  }
  EXPECT_NEAR(lengths[0], lengths[1], 1e-9 * lengths[0]);
  const std::vector<double> rows = draw_samples(problem, 40'000).features.values;
  double product = 0;
  for (std::size_t i = 0; i < rows.size(); i += 2) product += rows[i] * rows[i + 1] / 40'000;
  EXPECT_NEAR(product, 10, 0.45);  // four standard errors
}

}  // namespace
}  // namespace siadmm::test
