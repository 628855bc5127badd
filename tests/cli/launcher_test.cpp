// The program under a launcher's and OpenMP's variables.
#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

class Launched : public Program {
 protected:
  static constexpr const char* kRun = "run lasso --n 5 --samples 9000 --backend cpu --json";
  static constexpr const char* kFit =
      "fit '" SIADMM_SOURCE_DIR "/examples/houses.csv' --target price --alpha 1";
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

TEST_F(Launched, ATaskAboveZeroDoesItsOwnWorkOrFails) {
  const std::string task = "PMIX_RANK=1 SLURM_STEP_NUM_TASKS=2 exec";
  EXPECT_EQ(siadmm(std::string(kFit) + " --out fit", task).code, 0);
  EXPECT_THAT(siadmm("predict fit/fit.json '" SIADMM_SOURCE_DIR "/examples/houses.csv'", task).out,
              ::testing::StartsWith("prediction"));
  EXPECT_EQ(siadmm("compare lasso --n 5 --samples 900 --json", task).json()["agree"], true);
  expect_failure(siadmm("fit absent.csv --target y", task), 2, "absent.csv");
  expect_failure(siadmm("run lasso --no-such-flag", task), 2, "--no-such-flag");
  const Outcome alone = siadmm(std::string(kRun) + " --alone", task);
  EXPECT_EQ(alone.json()["ranks"], 1);
  EXPECT_EQ(alone.err, "");
}

TEST_F(Launched, AnInteractiveShellHasNoOtherTasks) {
  const Outcome outcome =
      siadmm(kRun, "SLURM_PTY_PORT=4000 SLURM_PROCID=0 PMIX_RANK=0 SLURM_STEP_NUM_TASKS=4 exec");
  EXPECT_EQ(outcome.json()["ranks"], 1);
  EXPECT_EQ(outcome.err, "");
  // A step that is launched from that shell has its variable, and no terminal.
  const Outcome nested = siadmm(
      kRun,
      "exec </dev/null; SLURM_TASK_PID=$$ SLURM_PTY_PORT=4000 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 exec");
  EXPECT_THAT(nested.err, ::testing::HasSubstr("4 tasks were started"));
}

TEST_F(LaunchedByMpirun, OneFitForAllTasksIsDoneOnce) {
  EXPECT_TRUE(nlohmann::json::accept(siadmm(std::string(kFit) + " --json", mpirun(2)).out));
  const Outcome outcome = in_tasks(2, std::string("\"$1\" ") + kFit + " --json --out fit");
  EXPECT_EQ(outcome.code, 0) << outcome.err;
  EXPECT_TRUE(nlohmann::json::accept(outcome.out)) << "two objects are not JSON";
  EXPECT_EQ(in_tasks(2, std::string("\"$1\" ") + kFit + " --out fit$OMPI_COMM_WORLD_RANK").code, 0);
  EXPECT_TRUE(std::filesystem::exists(folder_ / "fit1/fit.json"));
}

TEST_F(LaunchedByMpirun, RanksWithDifferentWorkAreRefusedByName) {
  const auto both = [&](const std::string& first, const std::string& second) {
    return siadmm(first + " : -n 1 '" SIADMM_PROGRAM "' " + second, mpirun(1));
  };
  for (const auto& [name, last] : {std::pair{"a.toml", 3}, {"copy.toml", 3}, {"b.toml", 4}})
    folder_.write(name, "[f]\ncovariance = 1\nnoise_variance = 1\ntruth = [1, " + std::to_string(last) +
                            "]\n[g]\npenalty = 'l1'\nweight = 1\n");
  const std::string run = "run lasso --n 5 --samples 9000 ";
  for (const auto& [first, second, cause] : std::vector<std::array<std::string, 3>>{
           {run + "--l1 0.01 --out out", run + "--l1 5 --out other",
            "l1 is 0.01 on rank 0 and 5.0 on rank 1"},
           {run + "--dry-run", run, "dry_run is true on rank 0"},
           {"run a.toml --out out", "run b.toml --out out", "data on rank 1 differ"},
           {"sweep lasso --n 5,6", "sweep lasso --n 5,7", "n is [5,6] on rank 0 and [5,7] on rank 1"}}) {
    expect_failure(both(first, second), 2, cause);
    EXPECT_FALSE(std::filesystem::exists(folder_ / "out"));
  }
  expect_failure(both(run + "--dry-run", run + "--rho 0"), 4, "rank 1: --rho 0");
  const Outcome same = both("run a.toml --samples 9000 --threads 1 --out out --json",
                            "run copy.toml --samples 9000 --out other");
  EXPECT_EQ(same.json()["ranks"], 2);
  EXPECT_THAT(same.err, ::testing::HasSubstr("the --out of rank 1 has no effect"));
}

TEST_F(LaunchedByMpirun, BadUsageIsToldOnce) {
  const Outcome outcome = siadmm("run lasso --no-such-flag", mpirun(2));
  expect_failure(outcome, 2, "--no-such-flag");
  EXPECT_EQ(outcome.err.find("--no-such-flag"), outcome.err.rfind("--no-such-flag"));
}

}  // namespace
}  // namespace siadmm::test
