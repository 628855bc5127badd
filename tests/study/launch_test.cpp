// What each launcher's variables mean, in builds with and without MPI.
#include "runner/launch.hpp"

#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

using ::testing::HasSubstr;

runner::Launch launched_with(const std::map<std::string, std::string>& variables) {
  for (const auto& [name, value] : variables) ::setenv(name.c_str(), value.c_str(), 1);
  const runner::Launch launch = runner::Launch::from_environment();
  for (const auto& [name, value] : variables) ::unsetenv(name.c_str());
  return launch;
}

TEST(Launch, OneTaskNeedsNoMpiUnderAnyLauncher) {
  for (const std::string tasks : {"1", "2"}) {
    for (const runner::Launch& launch :
         {launched_with({{"OMPI_COMM_WORLD_RANK", "0"},
                         {"OMPI_COMM_WORLD_SIZE", tasks},
                         {"SLURM_STEP_NUM_TASKS", "4"}}),
          launched_with({{"PMI_RANK", "0"}, {"PMI_SIZE", tasks}}),
          launched_with({{"PMIX_RANK", "0"}, {"SLURM_STEP_NUM_TASKS", tasks}})}) {
      EXPECT_EQ(launch.needs_mpi(), tasks == "2");
      EXPECT_EQ(launch.advice_when_alone(true).empty(), tasks == "1");
    }
  }
  EXPECT_TRUE(launched_with({{"PMIX_RANK", "0"}}).needs_mpi()) << "only MPI can count these tasks";
  EXPECT_FALSE(launched_with({{"SLURM_STEP_NUM_TASKS", "2"}}).needs_mpi());
}

TEST(Launch, ABuildWithoutMpiNamesTheOptionAndNoLauncher) {
  EXPECT_THAT(
      launched_with({{"OMPI_COMM_WORLD_RANK", "1"}, {"OMPI_COMM_WORLD_SIZE", "2"}}).refusal_without_mpi(),
      HasSubstr("SIADMM_WITH_MPI=ON"));
  for (const runner::Launch& launch : {launched_with({{"PMIX_RANK", "1"}, {"SLURM_STEP_NUM_TASKS", "2"}}),
                                       launched_with({{"SLURM_STEP_NUM_TASKS", "2"}})}) {
    EXPECT_EQ(launch.refusal_without_mpi(), "");
    EXPECT_THAT(launch.advice_when_alone(false),
                ::testing::AllOf(HasSubstr("SIADMM_WITH_MPI=ON"), ::testing::Not(HasSubstr("--mpi=pmix"))));
  }
}

}  // namespace
}  // namespace siadmm::test
