// Which back end `auto` takes, and what it says, on the machines that the double can pretend to be.
#include "solver/job.hpp"
#include "tests/simt/machine.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/examples.hpp"

namespace siadmm::test {
namespace {

class Choice : public ::testing::Test {
 protected:
  void SetUp() override { simt::machine() = {.devices = 2, .multiprocessors = 5000}; }
  void TearDown() override { simt::machine() = {}; }

  static solver::Machine machine_for(const Settings& settings, const solver::Grant& grant = {.cores = 2}) {
    return solver::Job({problem::Model(lasso())}, settings, false, grant).machine;
  }
};

TEST_F(Choice, SmallWorkDoesNotEvenStartTheGpu) {
  EXPECT_STREQ(machine_for({.samples = 10'000}).provider->name, "cpu");
  EXPECT_FALSE(simt::machine().started) << "a forked child could no longer use CUDA";
}

TEST_F(Choice, TheCpuIsPricedByTheCoresThatWereGranted) {
  simt::machine().multiprocessors = 108;
  const Settings settings{.reps = 100'000, .threads = 256};
  EXPECT_STREQ(machine_for(settings, {.cores = 4}).provider->name, "cuda");
  const solver::Machine whole_node = machine_for(settings, {.cores = 256});
  EXPECT_STREQ(whole_node.provider->name, "cpu");
  EXPECT_THAT(whole_node.warnings, ::testing::IsEmpty());
}

class ChoiceOfAnH100 : public Choice {
 protected:
  static std::string backend_for(const Problem& problem, const Settings& settings) {
    simt::machine() = {.multiprocessors = 132, .float64_slowdown = 2};
    return solver::Job({problem::Model(problem)}, settings, false, {.cores = 16}).machine.provider->name;
  }
};

TEST_F(ChoiceOfAnH100, AFewReplicationsOfATableWaitForEachRow) {
  const Problem table = example_problem("graph_logistic");
  EXPECT_EQ(backend_for(table, {.samples = 50'000'000, .reps = 16}), "cpu");
  EXPECT_EQ(backend_for(table, {.samples = 2'000'000, .reps = 4096}), "cuda");
}

TEST_F(ChoiceOfAnH100, AFewReplicationsOfATapeWaitForEachInstruction) {
  Settings settings{.samples = 50'000'000, .reps = 16};
  settings.method_file = MethodFile::rival("adagrad");
  EXPECT_EQ(backend_for(lasso(), settings), "cpu");
  settings.reps = 4096;
  EXPECT_EQ(backend_for(lasso(), settings), "cuda");
}

TEST_F(ChoiceOfAnH100, ALongVectorFillsTheCardOnlyInBlocksOrMinibatches) {
  const Problem problem = lasso({.n = 100'000});
  Settings settings{.samples = 1'000'000, .reps = 4};
  EXPECT_EQ(backend_for(problem, settings), "cuda");
  settings.blocks = false;
  EXPECT_EQ(backend_for(problem, settings), "cpu");
  settings.defaults = "1.2";  // whose checkpoints were made on the card
  EXPECT_EQ(backend_for(problem, settings), "cuda");
}

TEST_F(ChoiceOfAnH100, ManySmallSampleAveragesWouldWaitForTheHost) {
  EXPECT_EQ(backend_for(lasso(), {.method = Method::saa, .samples = 1000, .reps = 100'000}), "cpu");
  EXPECT_EQ(backend_for(lasso({.n = 200'000, .l1 = 2, .density = 1e-4}),
                        {.method = Method::saa, .samples = 50'000, .reps = 4}),
            "cuda");
}

TEST_F(Choice, FewThreadsDoNotChangeTheChoiceButWarn) {
  simt::machine().multiprocessors = 108;
  for (const std::uint64_t reps : {1'000, 100'000}) {  // the first is over before a GPU could start
    const solver::Machine machine = machine_for({.reps = reps, .threads = 1}, {.cores = 256});
    EXPECT_STREQ(machine.provider->name, "cpu");
    EXPECT_THAT(machine.warnings, mentions("for its 256 cores, but the work runs on only 1 of them"));
  }
}

TEST_F(Choice, RanksShareTheNodesCards) {
  simt::machine().multiprocessors = 108;
  const Settings settings{.reps = 100'000, .threads = 16};
  EXPECT_EQ(machine_for(settings, {.cores = 16, .ranks_on_node = 3}).ranks_on_device, 2);
  EXPECT_STREQ(machine_for(settings, {.cores = 16, .ranks_on_node = 64}).provider->name, "cpu");
  EXPECT_EQ(machine_for(settings, {.cores = 16, .ranks_on_node = 2, .pins_device = true}).ranks_on_device, 2);
  ::setenv("SLURM_GPUS_ON_NODE", "8", 1);
  EXPECT_EQ(machine_for(settings, {.cores = 16, .ranks_on_node = 8}).ranks_on_device, 1);
  ::unsetenv("SLURM_GPUS_ON_NODE");
}

TEST_F(Choice, AChildForkedAfterCudaStartedIsToldWhyItRunsOnTheCpu) {
  simt::machine().forked = true;
  EXPECT_THAT(machine_for({.reps = 100'000}).warnings, mentions("forked after its parent used CUDA"));
}

TEST_F(Choice, LargeWorkOpensItsOwnCardAndNoOther) {
  EXPECT_STREQ(machine_for({.reps = 100'000, .device = 1}).provider->name, "cuda");
  EXPECT_EQ(simt::machine().contexts, 0b10);
}

TEST_F(Choice, ACardThatCannotBeUsedIsNamedWithTheCause) {
  simt::machine().has_kernel_image = false;
  const solver::Machine machine = machine_for({.reps = 100'000});
  EXPECT_STREQ(machine.provider->name, "cpu");
  EXPECT_THAT(machine.warnings, mentions("cannot be used, so this runs on the CPU: "));
}

TEST_F(Choice, Float64WarnsOnlyOnACardWithLittleOfIt) {
  const Settings settings{.backend = "cuda", .precision = Precision::f64};
  EXPECT_THAT(machine_for(settings).warnings, mentions("float64 at 1/32"));
  simt::machine().float64_slowdown = 2;
  EXPECT_THAT(machine_for(settings).warnings, ::testing::IsEmpty());
}

}  // namespace
}  // namespace siadmm::test
