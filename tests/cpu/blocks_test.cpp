// The Gaussian loop in blocks, in shapes that only far larger problems would be given.
#include "tests/cpu/providers.hpp"

namespace siadmm::test {
namespace {

LoopCase summed_lasso(double correlation = 0.5, bool intercept = true) {
  return cases::summed(
      cases::gaussian("lasso", cases::Form::scalar, intercept, correlation, kernels::Side::y));
}

TEST(Blocks, MatchTheReferenceAtAwkwardSizes) {
  struct Size {
    Index n, variants, steps, depth, segments;
    double correlation;
    bool intercept;
  };
  // Either side of a panel, the noise alone in a panel, every width of tile, loops that end anywhere in a
  // pair of blocks, two groups of segments, and features that remember more than a segment or than all before
  // it.
  for (const Size& size : std::vector<Size>{{1, 1, 1, 8, 1, 0.5, true},
                                            {2, 35, 33, 32, 1, 0.5, true},
                                            {95, 2, 31, 16, 1, 0, false},
                                            {96, 3, 64, 32, 2, 0.5, false},
                                            {97, 7, 97, 32, 2, -0.9, true},
                                            {193, 5, 70, 16, 3, 0.99, true},
                                            {1101, 1, 41, 8, 11, 0.5, true},
                                            {1101, 2, 9, 32, 4, -0.9, false},
                                            {7001, 1, 9, 8, 3, 0.99, true}}) {
    const LoopCase loop = summed_lasso(size.correlation, size.intercept);
    const Shape shape{Layout::samples, size.depth, size.segments};
    // The stream's counter passes 2^32 within the first block.
    const kernels::Slice slice{1, size.steps, (1ULL << 32) / kernels::counters_per_sample(size.n + 1) - 3};
    for (const bool single : {true, false}) {
      SCOPED_TRACE(::testing::Message()
                   << "n = " << size.n << ", " << describe(shape) << ", single " << single);
      const Batch batch{.seed = 7, .replications = 2, .variants = size.variants, .single_precision = single};
      const Values expected = state_after(kReference, loop, size.n, batch, {slice});
      in_each_instruction_set([&](const std::string&) {
        EXPECT_TRUE(agree(state_after(cpu_with(2, shape), loop, size.n, batch, {slice}), expected,
                          loop_tolerance(batch)));
      });
    }
  }
}

TEST(Blocks, TakeAStepThatForgetsTheIterate) {
  // The second step has length 1 / H. No features, so it lands on t / H, and the later ones stay there.
  const auto build = [](const Rig& rig, Index n) {
    const kernels::GaussianLoop loop{{.scale = Values(n, 0)}, kernels::Side::x,
                                     {{1, 1, {4}}},           {1, 2},
                                     rig.per_member(1, n),    rig.array(n, 1, Values(n, 2))};
    return LoopInstance{loop, {loop.iterate}};
  };
  const Values landed = state_after(cpu_with(1, Shape{Layout::samples, 8}), {"decay", build}, 5,
                                    {.single_precision = false}, {{1, 7, 0}});
  EXPECT_TRUE(agree(landed, Values(5, 0.5), 1e-15));
}

TEST(Blocks, KeepTheirBitsUnderThreadsSlicesAndPartsOfAStudy) {
  constexpr Index kN = 1101;
  const LoopCase loop = summed_lasso();
  for (const Shape& shape :
       {Shape{Layout::samples, 8, 1}, {Layout::samples, 16, 3}, {Layout::samples, 32, 11}}) {
    in_each_instruction_set([&](const std::string&) {
      SCOPED_TRACE(describe(shape));
      const Batch batch{.replications = 3, .variants = 2};
      const Values whole = state_after(cpu_with(1, shape), loop, kN, batch, {{1, 133, 5}});
      EXPECT_TRUE(identical(state_after(cpu_with(5, shape), loop, kN, batch, {{1, 133, 5}}), whole));
      EXPECT_TRUE(identical(state_after(cpu_with(2, shape), loop, kN, batch,
                                        {{1, 32, 5}, {33, 0, 37}, {33, 96, 37}, {129, 5, 133}}),
                            whole));

      const Values last =
          state_after(cpu_with(3, shape), loop, kN, {.first_replication = 2, .variants = 2}, {{1, 133, 5}});
      EXPECT_TRUE(identical({last.end() - 2 * kN, last.end()}, {whole.end() - 2 * kN, whole.end()}));
    });
  }
}

// Replications take turns in the same panels.
TEST(Blocks, KeepADivergedMemberFromTheOthers) {
  constexpr Index kN = 101;
  in_each_instruction_set([&](const std::string&) {
    const auto iterates_after = [&](double first_value) {
      const Rig rig(cpu_with(1, Shape{Layout::samples, 16, 2}), {.replications = 2, .variants = 3});
      const LoopInstance instance = summed_lasso().build(rig, kN);
      rig->write({instance.state[0].data, 1, 1}, &first_value);
      rig->prepare(instance.loop)->run({1, 35, 0});
      return rig.read(instance.state[0]);
    };
    const Values healthy = iterates_after(0);
    const Values diverged = iterates_after(std::nan(""));
    EXPECT_TRUE(std::isnan(diverged[kN - 1]));
    EXPECT_TRUE(identical({diverged.begin() + kN, diverged.end()}, {healthy.begin() + kN, healthy.end()}));
  });
}

}  // namespace
}  // namespace siadmm::test
