// What a request resolves to. Nothing here runs a method.
#include "plan/resolve.hpp"

#include "options/settings.hpp"
#include "plan/methods/exact_admm.hpp"
#include "plan/methods/newton.hpp"
#include "plan/methods/saga_admm.hpp"
#include "plan/methods/si_admm.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

plan::Plan resolved(const Problem& problem, const Settings& request) {
  return plan::resolve({problem::Model(problem)}, request);
}

template <class Kind>
bool runs(const plan::Plan& plan) {
  return dynamic_cast<const Kind*>(plan.method.get()) != nullptr;
}

Problem table_lasso() {
  return {.f = TableLoss{to_public(random_matrix(1, 30, 5)), to_list(random_matrix(2, 30, 1))}, .g = L1{0.1}};
}

Problem with_variances(const std::vector<double>& variances, double noise_variance) {
  return {.f = GaussianLoss{Matrix::diagonal(variances), {1, -1}, noise_variance}, .g = L1{0.1}};
}

std::vector<kernels::Index> loop_lengths(const plan::Plan& plan) {
  std::vector<kernels::Index> lengths;
  lengths.reserve(plan.iterations.size());
  for (const plan::Iteration& iteration : plan.iterations) lengths.push_back(iteration.steps[0]);
  return lengths;
}

TEST(Resolve, TakesThePapersIterationOnlyWhereTheRequestNeedsIt) {
  for (const Settings& request : {Settings{}, {.rho = 2}, {.estimate = Estimate::average}})
    EXPECT_TRUE(runs<plan::Adaptive>(resolved(table_lasso(), request)));
  for (const Settings& request : {Settings{.preset = Preset::paper},
                                  {.outer = 3, .defaults = "1.2"},
                                  {.backend = "cuda"},
                                  {.scale = false},
                                  {.adapt = false},
                                  {.defaults = "1.0"},
                                  {.rho = 2, .defaults = "1.1"}})
    EXPECT_TRUE(runs<plan::SiAdmm>(resolved(table_lasso(), request)));
  for (const Settings& request : {Settings{.outer = 3}, {.samples = 9, .adapt = false}, {.passes = 1}})
    EXPECT_TRUE(runs<plan::SagaAdmm>(resolved(table_lasso(), request)));
}

TEST(Resolve, PlansNoIterationsForADirectSolve) {
  Problem huber = table_lasso();
  std::get<TableLoss>(huber.f).loss = LossKind::huber;
  EXPECT_TRUE(runs<plan::Newton>(resolved(huber, {})));
  for (const plan::Plan& plan :
       {resolved(huber, {}), resolved(table_lasso(), {}), resolved(lasso(), {.method = Method::saa})})
    EXPECT_TRUE(plan.iterations.empty());
}

TEST(Resolve, ScalesWhateverElseIsGiven) {
  const Problem problem = with_variances({1, 100}, 1);
  for (Settings request : {Settings{.rho = 2}, {.outer = 5}, {.estimate = Estimate::average}}) {
    EXPECT_NE(resolved(problem, request).model().scaling(), nullptr);
    request.defaults = "1.1";
    EXPECT_EQ(resolved(problem, request).model().scaling(), nullptr);
  }
  EXPECT_EQ(resolved(lasso({.n = 20, .correlation = 0.999}), {.outer = 1}).model().scaling(), nullptr);
}

TEST(Resolve, SolvesToAToleranceThatIsAskedForEvenIfItIsTheDefault) {
  const Problem problem = lasso({.n = 10});
  EXPECT_TRUE(runs<plan::ExactAdmm>(resolved(problem, {.method = Method::exact})));
  for (const double tol : {1e-9, 1e-11}) {
    const plan::Plan plan = resolved(problem, {.method = Method::exact, .tol = tol});
    EXPECT_TRUE(runs<plan::Adaptive>(plan));
    EXPECT_EQ(plan.tolerance, tol);
  }
  EXPECT_EQ(resolved(table_lasso(), {}).tolerance, 1e-11);
}

TEST(Resolve, GivesOneReplicationToASolveThatRunsOnce) {
  const Problem badly_scaled = with_variances({1, 1e4}, 0);
  for (const auto& [problem, request] :
       std::vector<std::pair<Problem, Settings>>{{badly_scaled, {.rho = 2}},
                                                 {badly_scaled, {.backend = "cuda"}},
                                                 {badly_scaled, {.samples = 100}},
                                                 {lasso({.n = 5}), {.method = Method::exact, .tol = 1e-9}},
                                                 {lasso({.n = 5}), {}}}) {
    Settings open = request;
    open.choose_reps = true;
    const plan::Plan plan = resolved(problem, open);
    EXPECT_EQ(plan.replications.count, runs<plan::Adaptive>(plan) ? 1 : 16);
    EXPECT_EQ(default_replications(problem, request), plan.replications.count);
  }
}

TEST(Resolve, FollowsAScheduleThatTheUserGave) {
  const Problem problem = lasso({.n = 20});
  const auto lengths = [&](Settings request) {
    request.samples = 20'000;
    const plan::Plan plan = resolved(problem, request);
    EXPECT_EQ(plan.estimate, Estimate::pooled);
    EXPECT_EQ(loop_lengths(resolved(problem, plan.record)), loop_lengths(plan));
    return loop_lengths(plan);
  };
  EXPECT_EQ(lengths({.inner = 1000, .eta = 0.85})[1], 1176);  // ceil(1000 / 0.85) - 1
  EXPECT_EQ(lengths({.inner = 5000, .eta = 0.99})[0], 4999);
  EXPECT_EQ(lengths({.schedule = Schedule::polynomial})[3], 1599);
  EXPECT_EQ(lengths({.inner = 1000, .eta = 0.85, .max_inner = 1100})[1], 1100);
  // The preset's own values make a schedule like any other, so that a study of schedules is not confounded.
  EXPECT_GT(std::ranges::max(lengths({.inner = 100, .eta = 0.9})), 1500);
  EXPECT_LT(std::ranges::max(lengths({})), 1.5 * 0.03 * 20'000);  // the last may take in a remainder
  EXPECT_EQ(lengths({.max_inner = HUGE_VAL}), lengths({.inner = 100}));
  EXPECT_THAT(resolved(problem, {.samples = 20'000, .inner = 1000, .defaults = "1.1"}).warnings,
              mentions("--max-inner inf"));
}

TEST(Resolve, NamesEverySettingThatHasNoEffect) {
  struct Case {
    Problem problem;
    Settings request;
    std::vector<std::string> unused;
  };
  const Problem noisy = lasso({.n = 5});
  const Problem two_blocks = regression({.n = 4});
  for (const auto& [problem, request, unused] : std::vector<Case>{
           {noisy, {}, {}},
           {noisy,
            {.samples = 900,
            .seed = 1,
            .rho = 3,
            .gamma = 1.1,
            .inner = 9,
            .eta = 0.8,
            .remainder = Remainder::keep},
            {}},
           {noisy, {.samples = 900, .tol = 1e-6}, {"tol"}},
           {noisy, {.tol = 1e-11}, {"tol"}},
           {noisy, {.ball = 5}, {"ball"}},
           {noisy, {.named = {"ball", "power"}}, {"ball", "power"}},
           {noisy, {.schedule = Schedule::polynomial, .eta = 0.9, .power = 3}, {"eta"}},
           {noisy, {.outer = 5, .remainder = Remainder::keep}, {"remainder"}},
           {noisy, {.inner = 500, .max_inner = 100}, {"inner"}},
           {noisy,
            {.method = Method::sadm1, .rho = 9, .gamma = 1.2, .eta = 0.9, .estimate = Estimate::last},
            {"gamma", "eta", "estimate"}},
           {noisy, {.method = Method::sadm1, .outer = 5, .eta = 0.9}, {}},
           {noisy,
            {.method = Method::exact, .seed = 3, .inner = 9, .estimate = Estimate::pooled},
            {"seed", "inner", "estimate"}},
           {two_blocks, {.method = Method::dsa, .rho = 2, .ball = 5}, {"rho"}},
           {table_lasso(),
            {.rho = 2, .gamma = 1.1, .schedule = Schedule::polynomial, .remainder = Remainder::merge},
            {"gamma", "schedule", "remainder"}},
           {table_lasso(), {.reps = 5}, {"reps"}},
           {table_lasso(),
            {.outer = 9, .seed = 1, .steps = Steps::harmonic, .floor = true},
            {"steps", "floor"}},
       }) {
    std::vector<std::string> found;
    for (const plan::UnusedSetting& each : resolved(problem, request).unused) found.push_back(each.name);
    EXPECT_THAT(found, ::testing::UnorderedElementsAreArray(unused));
  }
}

TEST(Resolve, RepeatsAResultsSettingsWithoutAWarningUnlessOneIsChanged) {
  for (const auto& [problem, method] : {std::pair{lasso({.n = 5}), Method::si_admm},
                                        {lasso({.n = 5}), Method::exact},
                                        {lasso({.n = 5}), Method::sadm1},
                                        {regression({.n = 4}), Method::dsa},
                                        {table_lasso(), Method::si_admm}}) {
    Settings record = resolved(problem, {.method = method}).record;
    EXPECT_TRUE(resolved(problem, record).unused.empty()) << name_of(method);
    record.power = 3;
    EXPECT_EQ(resolved(problem, record).unused.size(), 1) << name_of(method);
  }
}

TEST(Settings, AnErrorCarriesTheSettingsName) {
  for (const auto& [request, name] :
       std::vector<std::pair<Settings, std::string>>{{{.samples_per_n = 0}, "samples_per_n"},
                                                     {{.threads = -1}, "threads"},
                                                     {{.max_inner = NAN}, "max_inner"},
                                                     {{.method = Method::dsa}, "method"},
                                                     {{.bound = true}, "bound"},
                                                     {{.defaults = "0.9"}, "defaults"}}) {
    try {
      resolved(lasso({.n = 5}), request);
      ADD_FAILURE() << name << " was accepted";
    } catch (const InvalidInput& error) {
      EXPECT_EQ(error.setting(), name);
    }
  }
}

}  // namespace
}  // namespace siadmm::test
