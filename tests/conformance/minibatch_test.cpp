// The mini-batch loop against the reference back end, and the promises about its bits.
#include "tests/conformance/loop_cases.hpp"

namespace siadmm::test {
namespace {

using kernels::Batch;
using kernels::Index;

std::vector<LoopCase> minibatch_cases() {
  return {cases::in_minibatches(summed_cases()[0], 0), cases::in_minibatches(gaussian_cases()[1], 2),
          cases::in_minibatches(summed_cases()[2], 5)};
}

void expect_minibatches_as_reference(const kernels::Provider& provider,
                                     const std::vector<LoopCase>& loop_cases, const std::vector<Size>& sizes,
                                     const kernels::Slice& slice) {
  for_each_run(loop_cases, sizes, [&](const LoopCase& loop_case, Index n, Batch batch) {
    const Values expected = state_after(provider_named("reference"), loop_case, n, batch, {slice});
    ASSERT_FALSE(agree(state_after(provider_named("reference"), loop_case, n, batch, {}), expected, 1e-3));
    for (const Index study : {1, 1024}) {  // by which the cpu back end lays out its lanes
      batch.study_replications = study;
      EXPECT_TRUE(
          agree(state_after(provider, loop_case, n, batch, {slice}), expected, loop_tolerance(batch)));
    }
  });
}

TEST_P(Conformance, MinibatchLoopMatchesTheReference) {
  expect_minibatches_as_reference(provider(), minibatch_cases(),
                                  {{1, 7, 1}, {2, 33, 1}, {4, 1, 2}, {33, 9, 3}, {129, 2, 1}, {1025, 2, 2}},
                                  {3, 11, 11});
}

TEST_P(Conformance, MinibatchLoopSpreadsALongVector) {
  expect_minibatches_as_reference(provider(), minibatch_cases(), {{2048, 1, 1}, {4095, 2, 2}, {40'011, 1, 1}},
                                  {1, 3, 0});
}

TEST_P(Conformance, MinibatchLoopTakesHugeBatchesFarAlongTheStream) {
  constexpr Index kHuge = 100'000'000'000;
  expect_minibatches_as_reference(provider(), {cases::in_minibatches(summed_cases()[0], kHuge)}, {{33, 2, 1}},
                                  {1, 3 * kHuge - 5, 10 * kHuge});
}

TEST_P(Conformance, CuttingBetweenMinibatchesChangesNoBit) {
  for_each_run(
      {cases::in_minibatches(summed_cases()[1], 2)}, {{10, 3, 2}, {2500, 1, 1}},
      [&](const LoopCase& loop_case, Index n, const Batch& batch) {
        EXPECT_TRUE(identical(state_after(provider(), loop_case, n, batch, {{1, 2, 5}, {3, 0, 7}, {3, 5, 7}}),
                              state_after(provider(), loop_case, n, batch, {{1, 7, 5}})));
      });
}

TEST_P(Conformance, AMinibatchMemberIsTheSameInAnyPartAndBesideADivergedOne) {
  const auto check = [&](const LoopCase& loop_case, Index n, Batch whole) {
    whole.study_replications = whole.replications;
    const auto iterates_in = [&](const Batch& batch, bool spoils_first) {
      const Rig rig(provider(), batch);
      const LoopInstance instance = loop_case.build(rig, n);
      Values values = rig.read(instance.state[0]);
      if (spoils_first) values[0] = NAN;
      rig->write(instance.state[0], values.data());
      rig->prepare(instance.loop)->run({1, 6, 0});
      return rig.read(instance.state[0]);
    };
    const Values all = iterates_in(whole, true);
    Batch rest = whole;
    ++rest.first_replication, --rest.replications;
    EXPECT_TRUE(std::isnan(all[n - 1]));
    EXPECT_TRUE(identical({all.begin() + n, all.end()}, iterates_in(rest, false)));
  };
  for_each_run(minibatch_cases(), {{10, 19, 1}, {2500, 3, 1}}, check);
}

TEST_P(Conformance, MinibatchesStayAtTheTruthWithoutNoise) {
  const auto build = [](const Rig& rig, Index n) {
    kernels::GaussianSource source = cases::source(n, true, 0.5);
    source.noise_scale = 0;
    const kernels::MinibatchLoop loop{source,
                                      kernels::Side::x,
                                      {{1, 1, {1}}},
                                      {cases::rule(n), 4},
                                      rig->allocate(n, 1),
                                      rig->allocate(n, 1)};
    return LoopInstance{loop, {loop.iterate}};
  };
  for_each_run({{"no residual", build}}, {{5, 1, 1}},
               [&](const LoopCase& still, Index n, const Batch& batch) {
                 EXPECT_TRUE(identical(state_after(provider(), still, n, batch, {{1, 12, 0}}), Values(n, 0)));
               });
}

}  // namespace
}  // namespace siadmm::test
