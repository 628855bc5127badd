// The forecast of --dry-run, against the peak of the same command's resident memory.
#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

class MemoryForecast : public Program, public ::testing::WithParamInterface<const char*> {};

TEST_P(MemoryForecast, IsWithinAFactorOfOneAndAHalfOfThePeak) {
  if (!std::string_view(SIADMM_SANITIZE).empty()) GTEST_SKIP() << "a sanitizer takes memory of its own";
  const std::string command = GetParam() + std::string(" --threads 2 --backend cpu --json");
  const double forecast = siadmm(command + " --dry-run").json()["memory_bytes"];
  const Outcome outcome = siadmm(command);
  ASSERT_EQ(outcome.code, 0) << outcome.err;
  EXPECT_LT(forecast, 1.5 * outcome.peak_bytes);
  EXPECT_GT(forecast, outcome.peak_bytes / 1.5);
}

// In each, another part is the largest. A weak correlation makes the exact solution quick to find.
INSTANTIATE_TEST_SUITE_P(
    Of, MemoryForecast,
    ::testing::Values(
        "run lasso --n 2e5 --correlation 0.1 --outer 2 --inner 40 --reps 1",
        "run lasso --n 100 --outer 2 --inner 20 --reps 1e4",
        "run lasso --n 100 --outer 2 --inner 20 --reps 1e4 --out out",
        "run lasso --n 1e5 --correlation 0.1 --minibatch auto --samples 2000 --reps 8",
        "run lasso --n 5e4 --correlation 0.1 --method sadm0 --samples 50 --reps 16",
        "run regression --n 600 --outer 2 --inner 20 --reps 2",
        "sweep lasso --n 4e4 --correlation 0.1 --l1 0.1:1:16 --outer 2 --inner 40 --reps 1",
        "sweep lasso --n 5e4 --correlation 0.1 --density 0.01:0.1:8 --outer 2 --inner 40 --reps 1",
        "sweep lasso --n 10 --l1 0.1:1:50 --rho 5:20:50 --outer 2 --inner 40 --reps 2",
        "run lasso --method saa --n 2e5 --density 1e-4 --l1 10 --samples 500 --reps 1",
        "run lasso --method saa --n 8000 --samples 500 --reps 2",
        "run lasso --method saa --n 600 --samples 5000 --reps 1",
        "run lasso --method saa --n 400 --samples 2e4 --reps 1",
        "run lasso --method saa --n 1000 --samples 2e4 --reps 2"));

}  // namespace
}  // namespace siadmm::test
