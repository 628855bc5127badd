// The program under a launcher's and OpenMP's variables.
#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

class Launched : public Program {
 protected:
  static constexpr const char* kRun = "run lasso --n 5 --samples 9000 --backend cpu --json";
};

class LaunchedByMpirun : public Launched {
 protected:
  void SetUp() override {
    if (std::string_view(SIADMM_MPIEXEC).empty()) GTEST_SKIP() << "this build has no MPI";
  }

  /// Each task runs the script, in which $1 is the program.
  Outcome in_tasks(int tasks, const std::string& script) const {
    folder_.write("script", script);
    return siadmm("", mpirun(tasks) + " sh -e script");
  }
};

// With these, and no Slurm behind them, starting Open MPI ends the process.
TEST_F(Launched, UnderPmi2NeitherOneTaskNorACommandWithoutRanksStartsMpi) {
  const std::string step =
      "SLURM_JOBID=1 SLURM_STEP_ID=0 SLURM_STEPID=0 SLURM_NODELIST=localhost PMI_RANK=0 ";
  const Outcome alone = siadmm(kRun, step + "PMI_SIZE=1 exec");
  EXPECT_EQ(alone.code, 0);
  EXPECT_EQ(alone.err, "");
  for (const char* command : {"--version", "info", "run --help"}) {
    const Outcome outcome = siadmm(command, step + "PMI_SIZE=2 exec");
    EXPECT_EQ(outcome.code, 0) << outcome.err;
    EXPECT_THAT(outcome.out, ::testing::HasSubstr("siadmm"));
  }
}

TEST_F(Launched, BindingOpenMpsThreadsLeavesAsManyOfThem) {
  const auto under = [&](const std::string& binding) -> int {
    return siadmm(kRun, "exec env -u OMP_NUM_THREADS " + binding).json()["settings"]["threads"];
  };
  const int unbound = under("");
  if (unbound == 1) GTEST_SKIP() << "this needs two cores";
  for (const char* binding :
       {"OMP_PROC_BIND=true", "OMP_PLACES=threads", "OMP_PLACES=cores OMP_PROC_BIND=spread"})
    EXPECT_EQ(under(binding), unbound) << binding;
  EXPECT_EQ(under("OMP_PLACES='threads(1)'"), 1);
}

TEST_F(LaunchedByMpirun, OneTaskRunsCommandAfterCommand) {
  const Outcome outcome = in_tasks(1, std::string("\"$1\" ") + kRun + " >first; \"$1\" " + kRun);
  ASSERT_EQ(outcome.code, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["ranks"], 1);
}

TEST_F(LaunchedByMpirun, CommandsWithoutRanksSpeakOnceAndLeaveMpiForTheNext) {
  const Outcome outcome = in_tasks(2, std::string(R"("$1" info --json >>info; "$1" )") + kRun);
  ASSERT_EQ(outcome.code, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["ranks"], 2);
  EXPECT_TRUE(nlohmann::json::accept(text_of("info"))) << "two objects are not JSON";
}

TEST_F(LaunchedByMpirun, BadUsageIsToldOnce) {
  const Outcome outcome = siadmm("run lasso --no-such-flag", mpirun(2));
  expect_failure(outcome, 2, "--no-such-flag");
  EXPECT_EQ(outcome.err.find("--no-such-flag"), outcome.err.rfind("--no-such-flag"));
}

}  // namespace
}  // namespace siadmm::test
