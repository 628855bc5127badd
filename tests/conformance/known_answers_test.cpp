// `tuned` and `exact` against known_answers.py, which shares no code with the solver.
#include "siadmm/solve.hpp"
#include "tests/conformance/platform.hpp"

namespace siadmm::test {
namespace {

void expect_errors(const std::string& backend, const Problem& problem, Settings settings,
                   std::array<double, 2> expected) {
  std::tie(settings.reps, settings.seed, settings.backend) = std::tuple(2, 1, backend);
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    settings.precision = precision;
    const Result result = solve(problem, settings);
    const double tolerance = precision == Precision::f64 ? 1e-8 : 1e-3;  // as the docs promise
    for (int r = 0; r < 2; ++r) EXPECT_NEAR(result.errors[r], expected[r], tolerance * expected[r]);
  }
}

TEST_P(Conformance, TheTunedAverageGivesTheKnownErrors) {
  expect_errors(GetParam().backend, lasso({.n = 21}), {.outer = 14, .estimate = Estimate::average},
                {0.01919033357398175, 0.03785601697963538});
  expect_errors(GetParam().backend, regression({.n = 20}), {.outer = 12, .estimate = Estimate::average},
                {0.09684421140701667, 0.10240069917099567});
}

TEST_P(Conformance, ThePooledEstimateGivesTheKnownErrors) {
  expect_errors(GetParam().backend, lasso({.n = 21}), {.outer = 14},
                {0.009363387496453076, 0.01706735980902381});
}

TEST_P(Conformance, ExactAdmmGivesTheKnownErrors) {
  expect_errors(GetParam().backend, lasso({.n = 21}), {.method = Method::exact, .outer = 6},
                {0.12146406231090986, 0.12146406231090986});
  expect_errors(GetParam().backend, regression({.n = 20}), {.method = Method::exact, .outer = 6},
                {0.10115344707155086, 0.10115344707155086});
}

}  // namespace
}  // namespace siadmm::test
