// Which shape a problem gets, and that single steps keep the bits of release 1.0.0.
#include <bit>
#include <map>

#include "tests/cpu/providers.hpp"

namespace siadmm::test {
namespace {

constexpr Index kAvx2 = 32;  // bytes

kernels::GaussianLoop lasso_loop(Index n, double correlation = 0.5) {
  return {{Values(n - 1, 1), correlation, 1, true}, kernels::Side::x, {{1, 1, {8}}}, {0.1, 100}, {}, {}};
}

Shape shape_of(const kernels::GaussianLoop& loop, const Batch& batch, Index vector_bytes = kAvx2) {
  return choose_shape(batch, kernels::cpu::workload_of(loop), vector_bytes);
}

TEST(Shape, ManyPenaltiesAndFewLargeReplicationsTakeBlocks) {
  for (const Index bytes : {16, 32, 64}) {
    for (const Index n : {1000, 100'000})
      EXPECT_EQ(shape_of(lasso_loop(n), {.variants = 64, .study_replications = 16}, bytes).depth, 32);
    EXPECT_GE(shape_of(lasso_loop(100'000), {}, bytes).segments, 64);
    EXPECT_EQ(shape_of(lasso_loop(100), {.study_replications = 1024}, bytes).layout, Layout::replications);
    EXPECT_EQ(shape_of(lasso_loop(5000), {.study_replications = 64}, bytes).layout, Layout::segments);
  }
}

TEST(Shape, ASegmentIsLongBesideTheMemoryOfItsFeatures) {
  EXPECT_EQ(shape_of(lasso_loop(100'000, 0.99), {}).segments, 4);
  EXPECT_EQ(shape_of(lasso_loop(100'000, -0.9999), {.variants = 64}).segments, 1);
}

TEST(Shape, HarmonicStepsAndOtherCurvaturesAreTakenSingly) {
  kernels::GaussianLoop harmonic = lasso_loop(1000);
  harmonic.rule.shift = 0;
  kernels::GaussianLoop diagonal = lasso_loop(1000);
  diagonal.curvature = {{1000, 1, Values(1000, 8)}};
  for (const auto& loop : {harmonic, diagonal})
    EXPECT_EQ(shape_of(loop, {.variants = 64}).layout, Layout::segments);
}

TEST(Shape, ThePartOfTheStudyAtHandPlaysNoPart) {
  for (const Index n : {10, 100, 10'000}) {
    EXPECT_EQ(describe(shape_of(lasso_loop(n), {.first_replication = 5, .study_replications = 256})),
              describe(shape_of(lasso_loop(n), {.replications = 256, .study_replications = 256})));
  }
}

TEST(Shape, SingleStepsKeepTheReleasedLayouts) {
  const auto layout = [](Index n, Index study, Index variants) {
    return shape_of(lasso_loop(n), {.variants = variants, .study_replications = study, .single_steps = true})
        .layout;
  };
  EXPECT_EQ(layout(100, 8, 1), Layout::replications);
  EXPECT_EQ(layout(100, 6, 1), Layout::segments);
  EXPECT_EQ(layout(500, 16, 1), Layout::replications);
  EXPECT_EQ(layout(600, 16, 1), Layout::segments);
  EXPECT_EQ(layout(100'000, 1, 64), Layout::segments);
}

// Recorded from the release's kernels. With a replication in each lane, no sum depends on Highway's version.
TEST(Shape, SingleStepsKeepTheReleasedBits) {
  const std::map<std::string, std::uint64_t> released{
      {"AVX512", 0xA1A394763547AF6F}, {"AVX2", 0xA1A394763547AF6F}, {"portable", 0xC92CDACBB5930AA7}};
  in_each_instruction_set([&](const std::string& name) {
    ASSERT_TRUE(released.contains(name)) << "no bits are on record for this instruction set";
    std::uint64_t hash = 0;
    for (const bool single : {true, false}) {
      const Batch batch{1, 0, 3, 2, 1024, single, true};
      for (const LoopCase& loop : {gaussian_cases()[0], sadm_cases()[2]}) {
        for (const double value : state_after(cpu_with(1), loop, 37, batch, {{1, 70, 0}}))
          hash = std::rotl(hash, 7) * 0x100000001B3 ^ std::bit_cast<std::uint64_t>(value);
      }
    }
    EXPECT_EQ(hash, released.at(name));
  });
}

}  // namespace
}  // namespace siadmm::test
