// Phases that are held back and run together must act as if each had run when it was asked for.
#include "tests/conformance/random_phases.hpp"
#include "tests/cpu/providers.hpp"

namespace siadmm::test {
namespace {

TEST(Fusing, KeepsTheOrderOfPhases) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Batch batch{.replications = 3, .variants = seed % 2 == 0 ? 1 : 3};
    const Index rows = seed % 3 == 0 ? 64 : seed % 3 == 1 ? 101 : 1031;
    const Values expected = after_random_phases(kReference, batch, rows, seed);
    in_each_instruction_set([&](const std::string&) {  // only the order of a sum differs
      EXPECT_TRUE(agree(after_random_phases(cpu_with(2), batch, rows, seed), expected, 1e-13)) << seed;
    });
  }
}

TEST(Fusing, SharesALongColumnAmongThreadsWithoutChangingABit) {
  const Values alone = after_random_phases(cpu_with(1), {}, 300'001, 1);
  EXPECT_TRUE(agree(alone, after_random_phases(kReference, {}, 300'001, 1), 1e-12));
  EXPECT_TRUE(identical(after_random_phases(cpu_with(3), {}, 300'001, 1), alone));
}

TEST(Fusing, LeavesTheReleasedSumsToSingleSteps) {
  const Batch batch{.replications = 9, .single_steps = true};
  EXPECT_TRUE(identical(after_random_phases(cpu_with(2), batch, 1031, 2),
                        after_random_phases(kReference, batch, 1031, 2)));
}

TEST(Fusing, TakesAnyNumberOfPhasesAndFinishesThemBeforeALoop) {
  const auto outcome = [](const kernels::Provider& provider) {
    const Rig rig(provider, {.single_precision = false});
    const LoopInstance instance = gaussian_cases()[0].build(rig, 70);
    const auto stepper = rig->prepare(instance.loop);
    const kernels::Term shrink[] = {{0.99, instance.state[0]}};
    for (int k = 0; k < 100; ++k) rig->combine(instance.state[0], shrink);
    stepper->run({1, 3, 0});
    return rig.read(instance.state[0]);
  };
  EXPECT_TRUE(agree(outcome(cpu_with(1)), outcome(kReference), 1e-12));
}

}  // namespace
}  // namespace siadmm::test
