// Which back end `auto` takes, and what it says, on the machines that the double can pretend to be.
#include "solver/job.hpp"
#include "tests/simt/machine.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

class Choice : public ::testing::Test {
 protected:
  void SetUp() override { simt::machine() = {.devices = 2, .multiprocessors = 5000}; }
  void TearDown() override { simt::machine() = {}; }

  static solver::Machine machine_for(const Settings& settings) {
    return solver::Job({problem::Model(lasso())}, settings, false).machine;
  }
};

TEST_F(Choice, SmallWorkDoesNotEvenStartTheGpu) {
  EXPECT_STREQ(machine_for({.samples = 10'000}).provider->name, "cpu");
  EXPECT_EQ(simt::machine().contexts, 0);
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
