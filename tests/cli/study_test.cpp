// The axes of a study, its warnings and its report, as a user meets them.
#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

using ::testing::HasSubstr, ::testing::Not;

class Studies : public Program {};

TEST_F(Studies, EveryAxisTakesAListAndHasAColumn) {
  const nlohmann::json cells = siadmm(
                                   "sweep lasso --n 20,50 --samples-per-n 100,300 --correlation -0.9 "
                                   "--density 0.3 --noise-variance 0 --reps 2 --json --out out")
                                   .json()["cells"];
  std::vector<int> samples;
  for (const nlohmann::json& cell : cells) samples.push_back(cell["samples"]);
  EXPECT_THAT(samples, ::testing::ElementsAre(2000, 6000, 5000, 15'000));
  const nlohmann::json own = siadmm(
                                 "run lasso --n 50 --samples-per-n 300 --correlation -0.9 --density 0.3 "
                                 "--noise-variance 0 --reps 2 --json")
                                 .json();
  EXPECT_EQ(cells[3]["error_mean"], own["error"]["mean"]);
  for (const char* axis : {"density", "correlation", "noise_variance"}) {
    EXPECT_EQ(cells[3][axis], own["settings"][axis]);
    EXPECT_THAT(text_of("out/sweep.csv"), HasSubstr(axis));
  }
}

TEST_F(Studies, ValuesOutOfRangeAreRefusedByName) {
  for (const std::string command : {"run lasso ", "sweep regression ", "compare lasso "}) {
    for (const std::string flag :
         {"--density 0", "--density 1.5", "--correlation -1", "--noise-variance -1", "--samples-per-n 0"})
      expect_failure(siadmm(command + flag), 2, flag);
    expect_failure(siadmm(command + "--samples 10 --samples-per-n 2"), 2, "--samples and --samples-per-n");
  }
}

TEST_F(Studies, AShortBudgetIsToldEverywhereAndIsNoFailure) {
  const std::string short_budget = " lasso --n 3000 --samples 20000 --reps 1 ";
  for (const std::string command : {"run", "sweep"}) {
    for (const char* flags : {"--json --out out --force", "--json --dry-run"}) {
      const Outcome outcome = siadmm(command + short_budget + flags);
      EXPECT_EQ(outcome.code, 0);
      EXPECT_THAT(outcome.err, HasSubstr("--samples 300000 would do"));
      EXPECT_THAT(outcome.json()["warnings"].get<std::vector<std::string>>(), mentions("too short"));
    }
    EXPECT_EQ(siadmm(command + " lasso --n 3000 --dry-run").err, "");
  }
  EXPECT_THAT(text_of("out/sweep.csv"), HasSubstr(",300000,"));
  EXPECT_THAT(text_of("out/report.html"), HasSubstr("too short"));
  EXPECT_THAT(text_of("out/sweep-figure-1.svg"), HasSubstr("has a warning"));
}

TEST_F(Studies, LongWorkSaysSoInALog) {
  Process process(folder_, "run lasso --samples 1e11 --backend cpu 2>log");
  EXPECT_TRUE(
      process.wait_until([&] { return text_of("log").find("is estimated at about") != std::string::npos; }));
}

TEST_F(Studies, TheReportDrawsWhatWasVariedAndLeavesNoOlderFigure) {
  ASSERT_EQ(
      siadmm("sweep lasso --n 12 --density 0.1,0.5 --samples 3000,6000 --l1 0.1,1 --reps 3 --out out").code,
      0);
  for (const char* words : {"Final error against density", "Final error against samples", "exact LASSO",
                            "samples per coordinate", "The l1 path"})
    EXPECT_THAT(text_of("out/report.html"), HasSubstr(words));
  ASSERT_EQ(siadmm("sweep lasso --n 12 --samples 3000 --out out --force").code, 0);
  EXPECT_FALSE(std::filesystem::exists(folder_ / "out/sweep-figure-3.svg"));
}

TEST_F(Studies, CompareBlamesAMethodThatBlowsUpEverywhere) {
  const Outcome outcome = siadmm("compare lasso --n 100 --method sadm1 --rho 8 --samples 2000 --reps 2");
  EXPECT_EQ(outcome.code, 3);
  EXPECT_THAT(outcome.out,
              ::testing::AllOf(HasSubstr("the method sadm1 blew up"), Not(HasSubstr("do not agree"))));
}

TEST_F(Studies, TasksOfSrunThatCannotMeetAreToldHowToLaunch) {
  const std::string run = "run lasso --n 5 --samples 9000 --backend cpu --json";
  const Outcome step = siadmm(run, "SLURM_STEP_NUM_TASKS=4 SLURM_NTASKS=4 SLURM_PROCID=1 exec");
  EXPECT_EQ(step.code, 0);
  EXPECT_THAT(step.err,
              HasSubstr(std::string_view(SIADMM_MPIEXEC).empty() ? "SIADMM_WITH_MPI=ON" : "srun --mpi=pmix"));
  for (const std::string alone :
       {"SLURM_NTASKS=4 SLURM_PROCID=0", "SLURM_ARRAY_TASK_ID=3 SLURM_STEP_NUM_TASKS=1"})
    EXPECT_EQ(siadmm(run, alone + " exec").err, "");
}

TEST_F(Studies, ThreadsFollowTheEnvironmentUnlessTheyAreNamed) {
  const auto threads = [&](const std::string& environment, const std::string& flags = "") {
    return siadmm("run lasso --n 5 --outer 1 --json " + flags, "exec env -u OMP_NUM_THREADS " + environment)
        .json()["settings"]["threads"];
  };
  EXPECT_EQ(threads("SLURM_CPUS_PER_TASK=1"), 1);
  EXPECT_EQ(threads("OMP_NUM_THREADS=3,1 SLURM_CPUS_PER_TASK=1"), 3);
  EXPECT_EQ(threads("OMP_NUM_THREADS=3", "--threads 2"), 2);
}

}  // namespace
}  // namespace siadmm::test
