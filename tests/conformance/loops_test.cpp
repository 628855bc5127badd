// Every sampling loop against the reference back end, and the promises about its bits.
#include "kernels/check/check.hpp"
#include "kernels/cuda/plan.hpp"
#include "tests/conformance/loop_cases.hpp"

namespace siadmm::test {
namespace {

using kernels::Batch;
using kernels::Index;
using kernels::Slice;

/// Calls check(batch) for each way in which the back end could lay the batch out. The cpu back end chooses by
/// the size of the study and by whether it may take blocks; the cuda back end is made to take each shape that
/// its planner considers.
void for_each_layout(const Platform& platform, Batch batch, const std::function<void(const Batch&)>& check) {
  if (platform.backend != "cuda") {
    for (const auto& [study, single_steps] : {std::pair{1, true}, {1024, true}, {1, false}}) {
      SCOPED_TRACE("a study of " + std::to_string(study) + (single_steps ? " in single steps" : ""));
      batch.study_replications = study;
      batch.single_steps = single_steps;
      check(batch);
    }
    return;
  }
  struct Restore {
    ~Restore() { kernels::cuda::set_shape_chooser({}); }
  } const restore;
  batch.study_replications = batch.replications;
  std::vector<kernels::cuda::Shape> shapes;
  kernels::cuda::set_shape_chooser([&](const auto& offered) { return (shapes = offered).front(); });
  check(batch);
  ASSERT_FALSE(shapes.empty());
  for (std::size_t k = 1; k < shapes.size(); ++k) {
    SCOPED_TRACE(::testing::PrintToString(shapes[k]));
    kernels::cuda::set_shape_chooser([&](const auto&) { return shapes[k]; });
    check(batch);
  }
}

void expect_loops_as_reference(const Platform& platform, const std::vector<LoopCase>& loop_cases,
                               const std::vector<Size>& sizes, const Slice& slice) {
  for_each_run(loop_cases, sizes, [&](const LoopCase& loop_case, Index n, const Batch& batch) {
    const Values expected = state_after(provider_named("reference"), loop_case, n, batch, {slice});
    const Values start = state_after(provider_named("reference"), loop_case, n, batch, {});
    ASSERT_FALSE(agree(start, expected, 1e-3)) << "the steps changed nothing";
    for_each_layout(platform, batch, [&](const Batch& laid_out) {
      const Values actual = state_after(provider_named(platform.backend), loop_case, n, laid_out, {slice});
      EXPECT_TRUE(agree(actual, expected, loop_tolerance(batch)));
    });
  });
}

/// Each place of the noise in a Philox block, either side of a warp, and teams left over in a thread block.
std::vector<Size> awkward_sizes() {
  return {{1, 7, 1},  {2, 33, 1},  {4, 1, 2},    {31, 7, 1},  {33, 33, 1},
          {33, 2, 5}, {129, 2, 3}, {1025, 1, 1}, {1025, 2, 2}};
}

constexpr Slice kFewSteps{3, 5, 11};

/// One case of each kind, for the properties that do not depend on the case.
std::vector<LoopCase> one_of_each() {
  return {gaussian_cases()[1], gaussian_cases()[2], table_cases()[1], sadm_cases()[2], dsa_cases()[0]};
}

TEST_P(Conformance, GaussianLoopMatchesTheReference) {
  expect_loops_as_reference(GetParam(), gaussian_cases(), awkward_sizes(), kFewSteps);
}

using kernels::LossKind, kernels::check::Form, kernels::check::Kind;

/// With the self-check's loops and tolerances, and noise that is not Gaussian.
void expect_loss_as_reference(const Platform& platform, kernels::check::Trial trial) {
  const auto open = [&](const Batch& batch) { return provider_named(platform.backend).open(batch, {2}); };
  trial.shapes_noise = true;
  EXPECT_NO_THROW(verify({open, platform.label, ""}, trial));
}

TEST_P(Conformance, SingleStepsBlocksAndSadmTakeEveryLoss) {
  for (const LossKind loss : kernels::kEveryLoss) {
    for (const auto& [n, variants, single] : {std::tuple{37, 1, true}, {230, 3, false}}) {
      for (const Kind kind : {Kind::gaussian, Kind::sadm}) {
        const Index steps = kind == Kind::gaussian ? kernels::kBlockSteps + 3 : 4;
        const Index size = n;
        for_each_layout(GetParam(), {5, 2, 2, variants, 2, single}, [&](const Batch& batch) {
          expect_loss_as_reference(GetParam(), {kind, Form::scalar, size, steps, batch, loss});
        });
      }
    }
  }
}

// A GPU gives these a team of several warps, and keeps several variants in registers.
TEST_P(Conformance, LongFloat32VectorsOfSeveralVariantsTakeEveryLoss) {
  for (const LossKind loss : {LossKind::logistic, LossKind::squared_hinge, LossKind::huber}) {
    for (const Kind kind : {Kind::gaussian, Kind::sadm}) {
      for_each_layout(GetParam(), {5, 2, 1, 3, 1, true}, [&](const Batch& batch) {
        expect_loss_as_reference(GetParam(), {kind, Form::scalar, 530, 3, batch, loss});
      });
    }
  }
}

// A GPU draws the later batches across its grid, unless the study is large. In a huge study it draws them in
// several launches.
TEST_P(Conformance, LargeMinibatchesTakeEveryLoss) {
  for (const LossKind loss : kernels::kEveryLoss) {
    for (const auto& [n, form, study] : {std::tuple{37, Form::scalar, 3},
                                         {5, Form::dense, 4000},
                                         {2100, Form::diagonal, 3},
                                         {9, Form::scalar, 1 << 20}})
      expect_loss_as_reference(GetParam(),
                               {Kind::minibatch, form, n, 9000, {5, 2, 3, 1, study, false}, loss});
  }
}

// The sizes put the noise in each place of a counter.
TEST_P(Conformance, SingleStepsBlocksAndBaselinesTakeEveryShapeOfFeature) {
  for (const kernels::FeatureKind features : {kernels::FeatureKind::signs, kernels::FeatureKind::smooth}) {
    for (const auto& [n, variants, single] :
         {std::tuple{37, 1, true}, {230, 3, false}, {3, 2, false}, {64, 1, true}}) {
      for (const Kind kind : {Kind::gaussian, Kind::sadm, Kind::dsa}) {
        const Index steps = kind == Kind::gaussian ? kernels::kBlockSteps + 3 : 4;
        const Index size = n;
        for_each_layout(
            GetParam(), {5, 2, 2, kind == Kind::dsa ? 1 : variants, 2, single}, [&](const Batch& batch) {
              expect_loss_as_reference(
                  GetParam(), {kind, Form::scalar, size, steps, batch, LossKind::squared, false, features});
            });
      }
    }
  }
}

TEST_P(Conformance, MinibatchesAndSparseRowsTakeEveryLoss) {
  for (const LossKind loss : kernels::kEveryLoss) {
    for (const auto& [n, study, single] :
         {std::tuple{37, 1024, true}, {2, 3, false}, {230, 3, false}, {4200, 3, true}}) {
      const Batch batch{5, 2, 3, 2, study, single};
      expect_loss_as_reference(
          GetParam(), {Kind::minibatch, n < 100 ? Form::dense : Form::diagonal, n, 100, batch, loss});
      for (const Kind kind : {Kind::rows, Kind::sadm_rows})
        expect_loss_as_reference(GetParam(), {kind, Form::diagonal, n, 40, {5, 2, 3, 2, study, false}, loss});
    }
  }
}

TEST_P(Conformance, GaussianSumMatchesTheReference) {
  expect_loops_as_reference(GetParam(), summed_cases(), {{2, 9, 1}, {33, 2, 2}}, {1, 37, 11});
  expect_loops_as_reference(GetParam(), {summed_cases()[0]}, {{1025, 1, 2}}, kFewSteps);
}

TEST_P(Conformance, GaussianSumWeighsEachBlockByItsSteps) {
  // With no features, H = 1, t = 0 and lengths 1 / (j + 1), step j leaves v = 1 / (j + 1). Float32 rounds
  // each of the 70 steps by up to 6e-8.
  const auto build = [](const Rig& rig, Index n) {
    const auto filled = [&](double value) { return rig.array(n, rig.members(), Values(n, value)); };
    const kernels::GaussianLoop loop{
        {.scale = Values(n, 0)}, kernels::Side::x, {{1, 1, {1}}}, {1, 1}, filled(1), filled(0), filled(5)};
    return LoopInstance{loop, {loop.sum}};
  };
  for_each_run({{"decay", build}}, {{3, 1, 1}}, [&](const LoopCase& decay, Index n, const Batch& batch) {
    const double tolerance = batch.single_precision ? 5e-6 : 1e-14;
    const auto sum_after = [&](Index steps) {
      return state_after(provider(), decay, n, batch, {{1, steps, 0}});
    };
    EXPECT_TRUE(agree(sum_after(64), Values(n, 5 + 32.0 / 33 + 32.0 / 65), tolerance));
    EXPECT_TRUE(agree(sum_after(70), Values(n, 5 + 32.0 / 33 + 32.0 / 65 + 6.0 / 71), tolerance));
  });
}

TEST_P(Conformance, NeitherSummingNorCuttingBetweenBlocksChangesABit) {
  for_each_run(gaussian_cases(), {{10, 1, 1}}, [&](const LoopCase& plain, Index n, const Batch& batch) {
    for_each_layout(GetParam(), batch, [&](const Batch& laid_out) {
      const LoopCase summed = cases::summed(plain);
      const Values whole = state_after(provider(), summed, n, laid_out, {{1, 70, 5}});
      EXPECT_TRUE(identical(
          state_after(provider(), summed, n, laid_out, {{1, 32, 5}, {33, 0, 37}, {33, 38, 37}}), whole));
      EXPECT_TRUE(identical(state_after(provider(), plain, n, laid_out, {{1, 70, 5}}),
                            {whole.begin(), whole.begin() + n}));
    });
  });
}

TEST_P(Conformance, TableLoopMatchesTheReference) {
  expect_loops_as_reference(GetParam(), table_cases(), awkward_sizes(), kFewSteps);
}

TEST_P(Conformance, SadmLoopMatchesTheReference) {
  expect_loops_as_reference(GetParam(), {sadm_cases()[0], sadm_cases()[1]}, {{33, 7, 2}}, kFewSteps);
  expect_loops_as_reference(GetParam(), {sadm_cases()[2]}, awkward_sizes(), kFewSteps);
}

TEST_P(Conformance, DsaLoopMatchesTheReference) {
  expect_loops_as_reference(GetParam(), dsa_cases(), awkward_sizes(), kFewSteps);
}

TEST_P(Conformance, LoopsTakeVectorsTooLongForRegistersOrSharedMemory) {
  expect_loops_as_reference(GetParam(), {gaussian_cases()[1], sadm_cases()[2]}, {{4095, 1, 1}, {20011, 2, 2}},
                            {1, 2, 0});
}

TEST_P(Conformance, LoopsTakeBatchesLargerThanTheMachine) {
  expect_loops_as_reference(GetParam(), {gaussian_cases()[0]}, {{10, 2111, 1}}, {1, 2, 0});
}

TEST_P(Conformance, LoopsCountBlocksPastThirtyTwoBits) {
  // A sample takes 9 blocks here, so block 2^32 falls inside one; a table's sample takes one block.
  constexpr std::uint64_t kWrap = 1ULL << 32;
  for (const std::uint64_t first_sample : {kWrap / 9 - 1, kWrap - 2}) {
    expect_loops_as_reference(GetParam(), one_of_each(), {{33, 2, 1}}, {1, 4, first_sample});
  }
}

TEST_P(Conformance, WhereSlicesAreCutChangesNoBit) {
  const std::vector<Size> sizes{{10, 3, 2}, {129, 1, 1}};
  for_each_run(one_of_each(), sizes, [&](const LoopCase& loop_case, Index n, const Batch& batch) {
    // Longer than a warp, whose lanes look a step ahead each.
    for_each_layout(GetParam(), batch, [&](const Batch& laid_out) {
      EXPECT_TRUE(identical(
          state_after(provider(), loop_case, n, laid_out, {{1, 1, 5}, {2, 0, 6}, {2, 7, 6}, {9, 27, 13}}),
          state_after(provider(), loop_case, n, laid_out, {{1, 35, 5}})));
    });
  });
}

TEST_P(Conformance, AStudyRunInPartsChangesNoBit) {
  const std::vector<Size> sizes{{10, 33, 2}, {129, 7, 1}};
  for_each_run(one_of_each(), sizes, [&](const LoopCase& loop_case, Index n, Batch whole) {
    for (const Index study : {whole.replications, Index{1024}}) {
      whole.study_replications = study;
      const Values all = state_after(provider(), loop_case, n, whole, {kFewSteps});
      const Index of_member = std::ssize(all) / whole.members();

      constexpr Index kSkipped = 3;
      Batch part = whole;
      part.first_replication += kSkipped;
      part.replications = 2;
      Values expected;
      for (Index variant = 0; variant < whole.variants; ++variant) {
        const auto first = all.begin() + (variant * whole.replications + kSkipped) * of_member;
        expected.insert(expected.end(), first, first + part.replications * of_member);
      }
      EXPECT_TRUE(identical(state_after(provider(), loop_case, n, part, {kFewSteps}), expected))
          << "a study of " << study;
    }
  });
}

TEST_P(Conformance, ADivergedMemberStaysVisibleAndSpoilsNoOther) {
  constexpr Index kN = 10;
  for_each_run(one_of_each(), {{kN, 7, 2}}, [&](const LoopCase& loop_case, Index n, const Batch& batch) {
    for_each_layout(GetParam(), batch, [&](const Batch& laid_out) {
      const auto first_array_after = [&](double first_value) {
        const Rig rig(provider(), laid_out);
        const LoopInstance instance = loop_case.build(rig, n);
        Values values = rig.read(instance.state[0]);
        values[0] = first_value;
        rig->write(instance.state[0], values.data());
        rig->prepare(instance.loop)->run({1, 2, 0});
        return rig.read(instance.state[0]);
      };
      const Values healthy = first_array_after(0);
      const Values diverged = first_array_after(std::nan(""));
      EXPECT_TRUE(std::isnan(diverged[kN - 1]));
      EXPECT_TRUE(identical({diverged.begin() + kN, diverged.end()}, {healthy.begin() + kN, healthy.end()}));
    });
  });
}

TEST_P(Conformance, CallbackLoopRunsOrIsRefused) {
  const auto build = [](const Rig& rig, Index n) {
    const auto gradient = [](std::span<const double> v, std::span<const double> normals,
                             std::span<double> out) {
      for (std::size_t i = 0; i < v.size(); ++i) out[i] = std::tanh(v[i]) + normals[i] * normals.back();
    };
    const kernels::CallbackLoop loop{gradient,
                                     n + 1,
                                     kernels::Side::y,
                                     cases::curvature(cases::Form::dense, n, 1),
                                     cases::rule(n),
                                     rig.per_member(1, n),
                                     rig.per_member(2, n)};
    return LoopInstance{loop, {loop.iterate}};
  };
  const LoopCase callback{"callback", build};
  if (provider().runs_callbacks) {
    expect_loops_as_reference(GetParam(), {callback}, {{5, 33, 2}}, kFewSteps);
  } else {
    EXPECT_THROW(state_after(provider(), callback, 5, {}, {}), kernels::BackendError);
  }
}

}  // namespace
}  // namespace siadmm::test
