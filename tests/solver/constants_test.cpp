// The numbers here were computed by a separate NumPy program, or are the paper's.
#include "measure/solution.hpp"
#include "plan/resolve.hpp"
#include "siadmm/solve.hpp"
#include "statistics.hpp"
#include "study/paper_figures.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

plan::Plan plan_for(std::uint64_t n, const Settings& settings) {
  return plan::resolve({problem::Model(lasso({.n = n}))}, settings);
}

TEST(Constants, OfTheLassoAreTheKnownOnes) {
  struct Known {
    std::uint64_t n;
    double rho;
    std::map<std::string, double> constants;
  };
  for (const Known& known : std::vector<Known>{
           {10,
            50,
            {{"lambda_min", 1.0},
             {"lambda_max", 13.166480581600641},
             {"v1", 6232.114541274366},
             {"v2", 5122.909397430862},
             {"c", 52.0},
             {"L", 76.33296116320128},
             {"M", 18290.950042491528},
             {"K", 8},
             {"delta", 0.07834946134186162},
             {"eta", 0.9636715813608485},
             {"shift", 3.7435754293538954},
             {"log10_zeta1", 4.670893663682332},
             {"log10_zeta2", 2.8358647892076423}}},
           {100,
            20,
            {{"lambda_min", 1.0},
             {"lambda_max", 14.97159601324325},
             {"v1", 61200.4824780193},
             {"v2", 1759788.9425589698},
             {"c", 22.0},
             {"L", 49.9431920264865},
             {"M", 124895.2873858331},
             {"K", 260},
             {"delta", 0.17395600907981007},
             {"eta", 0.9259103374681974},
             {"shift", 48.722108366044225},
             {"log10_zeta1", 23.321091491440736},
             {"log10_zeta2", 20.47061190523787}}},
           {1000,
            20,
            {{"lambda_min", 1.0},
             {"lambda_max", 14.999705098704801},
             {"v1", 601308.1426094186},
             {"v2", 190145143.8578524},
             {"c", 22.0},
             {"L", 49.9994101974096},
             {"M", 1205116.226238926},
             {"K", 2491},
             {"delta", 0.1739134894548982},
             {"eta", 0.9259257641141622},
             {"shift", 457.81812819976454},
             {"log10_zeta1", 70.04656290887837},
             {"log10_zeta2", 66.17081635779277}}},
       }) {
    const Result result =
        solve(lasso({.n = known.n}),
              {.preset = Preset::paper, .samples = 1, .reps = 1, .rho = known.rho, .steps = Steps::shifted});
    for (const auto& [name, value] : known.constants)
      EXPECT_NEAR(result.constants.at(name), value, 1e-10 * value) << name;
  }
}

TEST(Constants, TheLassoInstanceAndItsSolutionAreTheKnownOnes) {
  const problem::Model model(lasso({.n = 10}));
  EXPECT_THAT(problem::to_std(model.f().gaussian()->truth),
              Pointwise(DoubleNear(1e-14),
                        std::vector{0.0, 1.3348699896596372, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0}));
  EXPECT_THAT(problem::to_std(measure::find_solution(model).x),
              Pointwise(DoubleNear(1e-12), std::vector{0.0, 1.324869989659637, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
                                                       0.0, 0.9499999999999993}));
}

TEST(Schedule, GivesThePapersEighteenSampleCounts) {
  for (const study::LassoRow& row : study::kPaperLasso) {
    EXPECT_EQ(plan_for(row.n, {.preset = Preset::paper, .outer = row.outer, .rho = row.rho}).budget.samples,
              row.samples);
  }
}

TEST(Schedule, PaperKeepsAShortRemainderAndNamesTheWholeBudget) {
  const plan::Plan plan = plan_for(10, {.preset = Preset::paper, .samples = 14'563 + 98});
  EXPECT_EQ(plan.iterations.back().steps[0], 98);
  EXPECT_THAT(plan.warnings, mentions("--samples 14563 (--outer 10)"));
}

TEST(Schedule, TunedAddsAShortRemainderToTheLoopBeforeIt) {
  const plan::Iteration whole = plan_for(10, {.outer = 30}).iterations.back();
  // A pool shortens its loops under a budget in samples, so they would not be the same ones.
  const plan::Plan plan = plan_for(10, {.samples = whole.spent.samples + 7, .estimate = Estimate::average});
  EXPECT_EQ(plan.iterations.size(), 30);
  EXPECT_EQ(plan.iterations.back().steps[0], whole.steps[0] + 7);
  EXPECT_EQ(plan.budget.samples, whole.spent.samples + 7);
}

TEST(Schedule, PolynomialLoopsGrowAsAPower) {
  const plan::Plan plan =
      plan_for(10, {.outer = 4, .schedule = Schedule::polynomial, .inner = 10, .power = 3});
  for (int k = 0; k < 4; ++k) EXPECT_EQ(plan.iterations[k].steps[0], 10 * (k + 1) * (k + 1) * (k + 1) - 1);
}

TEST(Statistics, AreThoseOfTheTextbook) {
  kernels::Moments moments;
  for (const double value : {1.0, 2.0, 6.0}) moments = moments + kernels::moments_of(value, HUGE_VAL);
  const Statistic statistic = summarise(moments);
  EXPECT_DOUBLE_EQ(statistic.mean, 3);
  EXPECT_DOUBLE_EQ(statistic.std_error, std::sqrt(7.0 / 3));
  EXPECT_NEAR(statistic.high - statistic.mean, 4.3027 * statistic.std_error, 1e-3);
  EXPECT_NEAR(student_975(6), 2.4469, 2e-4);
  EXPECT_NEAR(student_975(15), 2.1314, 1e-4);
  EXPECT_EQ(quantile({4, 1, 3, 2}, 0.5), 2.5);
  EXPECT_EQ(quantile({1, HUGE_VAL, HUGE_VAL}, 0.5), HUGE_VAL);
}

}  // namespace
}  // namespace siadmm::test
