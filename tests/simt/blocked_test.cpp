// The blocked shape of the Gaussian loop, against single steps on the reference back end.
#include <gmock/gmock.h>

#include "tests/simt/gaussian_rig.hpp"

namespace siadmm::simt {
namespace {

std::vector<Shape> blocked_shapes(const GaussianProblem& problem) {
  std::vector<Shape> shapes = shapes_for(problem);
  std::erase_if(shapes, [](const Shape& shape) { return !shape.in_blocks(); });
  return shapes;
}

/// Blocks reorder sums and nothing else, so the conformance suite's tolerances hold.
void expect_blocks_as_reference(GaussianProblem problem, const Slice& slice) {
  for (const bool single : {true, false}) {
    problem.batch.single_precision = single;
    const Outcome expected = outcome_of(kReference, problem, {slice});
    const std::vector<Shape> shapes = blocked_shapes(problem);
    ASSERT_FALSE(shapes.empty());
    for (const Shape& shape : shapes) {
      SCOPED_TRACE(::testing::Message()
                   << "n = " << problem.n << ", float" << (single ? 32 : 64) << ", " << shape);
      const ForcedShape forced(shape);
      const Outcome actual = outcome_of(kCuda, problem, {slice});
      EXPECT_TRUE(test::agree(actual.iterate, expected.iterate, single ? 5e-5 : 1e-12));
      EXPECT_TRUE(test::agree(actual.sum, expected.sum, single ? 5e-5 : 1e-12));
    }
  }
}

class CudaBlocks : public ::testing::TestWithParam<Order> {
  // The small grid makes both kernels stride over their work.
  void SetUp() override {
    machine() = {.order = GetParam()};
    if (GetParam() == Order::backwards) machine().grid_blocks = 3;
  }
};

INSTANTIATE_TEST_SUITE_P(Threads, CudaBlocks, ::testing::Values(Order::forwards, Order::backwards),
                         [](const auto& test) { return test.index == 0 ? "forwards" : "backwards"; });

TEST_P(CudaBlocks, MatchTheReferenceOnEitherSideOfAPanelAndASpan) {
  for (const Index n : {1, 31, 32, 33, 128, 129, 258}) {
    for (const bool intercept : {true, false}) {
      expect_blocks_as_reference({.n = n, .batch = {.seed = 5}, .intercept = intercept}, {1, 37, 9});
    }
  }
}

TEST_P(CudaBlocks, MatchTheReferenceForAnyNumberOfSteps) {
  for (const Index steps : {1, 31, 32, 33, 64, 101}) {
    expect_blocks_as_reference({.n = 45, .batch = {.seed = 5}}, {1, steps, 0});
  }
}

TEST_P(CudaBlocks, MatchTheReferenceWithVariantsLeftOver) {
  const Batch batch{.seed = 5, .first_replication = 7, .replications = 2, .variants = 19};
  expect_blocks_as_reference({.n = 131, .batch = batch}, {1, 35, 0});
}

TEST_P(CudaBlocks, CarryACorrelationAcrossSegments) {
  // Both sizes outreach the warm-up in float32, and the first does in float64 too.
  expect_blocks_as_reference({.n = 700, .batch = {.seed = 5}, .correlation = -0.9}, {1, 33, 0});
  expect_blocks_as_reference({.n = 2300, .batch = {.seed = 5}, .correlation = 0.99}, {1, 3, 0});
  expect_blocks_as_reference({.n = 70, .batch = {.seed = 5}, .correlation = 0}, {1, 3, 0});
}

TEST_P(CudaBlocks, TakeAStepThatWipesTheIterateOut) {
  // The first step's length times rho is 1, a hair less, and more.
  for (const double rho : {1024.0, 1024 - 1e-9, 1500.0}) {
    expect_blocks_as_reference({.n = 45, .batch = {.seed = 5}, .rule = {1.0 / 512, 1}, .curvature = rho},
                               {1, 40, 0});
  }
}

TEST_P(CudaBlocks, KeepTheirBitsAcrossSlicesPartsAndSums) {
  constexpr Index kN = 131;
  GaussianProblem whole{.n = kN, .batch = {.seed = 5, .replications = 2, .variants = 2}};
  for (const bool single : {true, false}) {
    whole.batch.single_precision = single;
    GaussianProblem last = whole;
    last.batch.first_replication = last.batch.replications = 1;
    last.sums = false;
    for (const Shape& shape : blocked_shapes(whole)) {
      SCOPED_TRACE(::testing::PrintToString(shape));
      const ForcedShape forced(shape);
      const Outcome all = outcome_of(kCuda, whole, {{1, 70, 4}});
      const Outcome cut = outcome_of(kCuda, whole, {{1, 32, 4}, {33, 0, 36}, {33, 38, 36}});
      EXPECT_TRUE(test::identical(cut.iterate, all.iterate));
      EXPECT_TRUE(test::identical(cut.sum, all.sum));
      const test::Values part = outcome_of(kCuda, last, {{1, 70, 4}}).iterate;
      EXPECT_TRUE(
          test::identical({part.end() - kN, part.end()}, {all.iterate.end() - kN, all.iterate.end()}));
    }
  }
}

TEST(CudaBlockedShape, IsNotOfferedForHarmonicStepsOrAMatrix) {
  machine() = {};
  EXPECT_THAT(blocked_shapes({.n = 200, .batch = {}, .rule = {1e-3, 0}}), ::testing::IsEmpty());
  EXPECT_THAT(blocked_shapes({.n = 200, .batch = {}, .form = test::cases::Form::diagonal}),
              ::testing::IsEmpty());
}

TEST(CudaBlockedShape, IsNeverOfferedWhenSingleStepsAreAskedFor) {
  machine() = {.multiprocessors = 40};
  for (const bool single : {true, false}) {
    for (const Index variants : {1, 5}) {
      GaussianProblem problem{.n = 5000, .batch = {.variants = variants, .single_precision = single}};
      ASSERT_THAT(blocked_shapes(problem), ::testing::Not(::testing::IsEmpty()));
      problem.batch.single_steps = true;
      EXPECT_THAT(blocked_shapes(problem), ::testing::IsEmpty());
    }
  }
}

TEST(CudaBlockedShape, SingleStepsKeepTheirBitsWhenCutWithinABlock) {
  machine() = {.multiprocessors = 40};
  GaussianProblem problem{.n = 5000, .batch = {}, .sums = false};
  const auto cut_keeps_the_bits = [&] {
    return test::identical(outcome_of(kCuda, problem, {{1, 2, 0}, {3, 3, 2}}).iterate,
                           outcome_of(kCuda, problem, {{1, 5, 0}}).iterate);
  };
  EXPECT_FALSE(cut_keeps_the_bits());
  problem.batch.single_steps = true;
  EXPECT_TRUE(cut_keeps_the_bits());
}

TEST(CudaBlockedShape, IsChosenForOneLongVectorAndLaunchesTwiceABlock) {
  machine() = {.multiprocessors = 40};
  const GaussianProblem problem{.n = 5000, .batch = {}};
  const test::Rig rig(kCuda, problem.batch);
  const auto stepper = rig->prepare(problem.loop_on(rig));
  EXPECT_THAT(stepper->shape(), ::testing::StartsWith("blocks of 32 steps"));
  machine().counts = {};
  stepper->run({1, 33, 0});
  EXPECT_EQ(machine().counts.launches, 2 * 2 + 1);
  EXPECT_EQ(machine().counts.waits + machine().counts.allocations, 0);
}

TEST(CudaOccupancy, AKernelThatTheRuntimeCannotFitIsNotOffered) {
  const auto largest_team = [](int registers) {
    machine() = {.registers = registers};
    const std::vector<Shape> shapes = shapes_for({.n = 5000, .batch = {}});
    return std::ranges::max(shapes, {}, &Shape::threads).threads;
  };
  EXPECT_EQ(largest_team(128), 512);
  EXPECT_EQ(largest_team(255), 256);
}

}  // namespace
}  // namespace siadmm::simt
