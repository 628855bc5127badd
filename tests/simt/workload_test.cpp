// What the README's workloads, at their full size, ask of a card like an H100. Large grids are only counted.
#include <cstdio>

#include "kernels/math/moments.hpp"
#include "siadmm/siadmm.hpp"
#include "tests/simt/machine.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/examples.hpp"

namespace siadmm::simt {
namespace {

constexpr int kMultiprocessors = 132;

class CudaWorkload : public ::testing::Test {
 protected:
  void TearDown() override { machine() = {}; }

  static Counts counts_of(const std::function<void()>& work) {
    machine() = {.architecture = 90,
                 .multiprocessors = kMultiprocessors,
                 .float64_slowdown = 2,
                 .shared_bytes = 227 << 10,
                 .memory_bytes = std::size_t{80} << 30,
                 .most_warps_run = 64};  // which the self-checks keep within
    work();
    return machine().counts;
  }

  /// The last launch of a kernel, which follows any self-check of it.
  static Grid last_grid(const Counts& counts, const std::string& kernel) {
    Grid last{kernel, 0, 0};
    for (const Grid& grid : counts.grids) last = grid.kernel.find(kernel) != std::string::npos ? grid : last;
    return last;
  }

  /// `solve_with(k)` takes k outer iterations. It also prints a row of
  /// docs/internals/gpu-kernels.md.
  static void expect_full_card(const char* name, const std::string& kernel, std::size_t most_bytes_back,
                               const std::function<void(std::uint64_t)>& solve_with) {
    counts_of([&] { solve_with(1); });  // takes the self-checks out of the others
    const Counts shorter = counts_of([&] { solve_with(2); });
    const Counts longer = counts_of([&] { solve_with(3); });
    const Grid grid = last_grid(longer, kernel);
    const std::size_t bytes_back = longer.bytes_to_host - shorter.bytes_to_host;
    std::printf("| %s | %d | %zu | %zu | %ld | %ld |\n", name, longer.launches - shorter.launches,
                longer.bytes_to_card - shorter.bytes_to_card, bytes_back, grid.blocks, grid.warps);
    EXPECT_GE(grid.blocks, kMultiprocessors);
    EXPECT_GT(bytes_back, 0);
    EXPECT_LE(bytes_back, most_bytes_back);
  }
};

constexpr std::size_t kStatistics = 8 * sizeof(kernels::Moments);  // the moments of eight measures
constexpr std::size_t kWithObjectives = kStatistics + sizeof(double) * 256 * 5;  // and five sums a member

TEST_F(CudaWorkload, ReplicationsOfTheLasso) {
  expect_full_card("Lasso, n = 100, 256 replications", "SliceKernel", kStatistics, [](std::uint64_t outer) {
    solve(lasso(), {.outer = outer, .reps = 256, .backend = "cuda"});
  });
}

TEST_F(CudaWorkload, AMillionCoordinates) {
  const Problem problem = lasso({.n = 1'000'000});
  expect_full_card("Mini-batches, n = 1,000,000", "SpanPass", kStatistics, [&](std::uint64_t outer) {
    Settings settings{.outer = outer, .reps = 1, .backend = "cuda", .measure = false};
    settings.minibatch = kAutoMinibatch;
    solve(problem, settings);
  });
}

TEST_F(CudaWorkload, LogisticMinibatchesDrawAcrossTheGridAndSendBackTheirMoments) {
  const Problem problem = lasso({.n = 70'000, .loss = LossKind::logistic, .choose_l1 = true});
  expect_full_card("Logistic mini-batches, n = 70,000", "DrawMargins", kStatistics, [&](std::uint64_t outer) {
    Settings settings{.outer = outer, .reps = 1, .backend = "cuda"};
    std::tie(settings.inner, settings.eta, settings.minibatch) = std::tuple(1'000'001, 1, 1'000'000);
    solve(problem, settings);
  });
}

// It has no outer iteration, and is measured twenty times as its budget grows tenfold.
TEST_F(CudaWorkload, AMethodFile) {
  expect_full_card("`rda`, n = 100, 256 replications", "TapeSlice", 20 * kStatistics, [](std::uint64_t k) {
    Settings settings{.samples = std::llround(std::pow(10, k)), .reps = 256, .backend = "cuda"};
    settings.method_file = MethodFile::rival("rda");
    solve(lasso(), settings);
  });
}

TEST_F(CudaWorkload, ATable) {
  const Problem problem = test::example_problem("graph_logistic");
  expect_full_card(
      "A sparse table, 256 replications", "SagaSlice", kWithObjectives,
      [&](std::uint64_t outer) { solve(problem, {.outer = outer, .reps = 256, .backend = "cuda"}); });
}

TEST_F(CudaWorkload, AFormula) {
  const Problem problem{.f = CustomLoss{.dimension = 64, .formula = "sum((x - 1 - normal(64))**2)"},
                        .g = L1{0.1}};
  expect_full_card("A formula, 256 replications", "TapeSlice", kWithObjectives, [&](std::uint64_t outer) {
    solve(problem, {.outer = outer, .reps = 256, .backend = "cuda"});
  });
}

TEST_F(CudaWorkload, ASweepOfL1) {
  const siadmm::Grid grid{.l1 = {0.1, 0.2, 0.4, 0.8}};
  expect_full_card(
      "Four values of l1, n = 100, 256 replications", "SliceKernel", 4 * kStatistics,
      [&](std::uint64_t outer) { sweep(grid, {.outer = outer, .reps = 256, .backend = "cuda"}); });
}

TEST_F(CudaWorkload, AWideSampleAverage) {
  const Counts counts = counts_of([] {
    solve(lasso({.n = 1'000'000, .l1 = 2, .density = 2e-5}),
          {.method = Method::saa, .samples = 2000, .reps = 1, .backend = "cuda", .measure = false});
  });
  EXPECT_GE(last_grid(counts, "ProjectNormals").blocks, kMultiprocessors);
}

TEST_F(CudaWorkload, AHugeMinibatchIsDrawnInShortLaunches) {
  constexpr std::uint64_t kSize = std::uint64_t{1} << 26;
  const Counts counts = counts_of([&] {
    Settings settings{.outer = 1, .reps = 256, .backend = "cuda", .measure = false};
    std::tie(settings.inner, settings.minibatch) = std::tuple(kSize + 1, kSize);
    solve(lasso({.loss = LossKind::huber}), settings);
  });
  const auto is_whole_draw = [](const Grid& grid) {
    return grid.kernel.find("DrawMargins") != std::string::npos && grid.warps > 64;
  };
  EXPECT_EQ(std::ranges::count_if(counts.grids, is_whole_draw), (256 * kSize) >> 28);
}

TEST_F(CudaWorkload, ATallSampleAverageSendsBackItsGramMatrixAndItsNoise) {
  constexpr std::size_t kSamples = 20'000;
  constexpr std::size_t kN = 20;
  const auto with_replications = [&](std::uint64_t reps) {
    return counts_of([&] {
      machine().most_warps_run.reset();
      solve(lasso({.n = kN}), {.method = Method::saa, .samples = kSamples, .reps = reps, .backend = "cuda"});
    });
  };
  with_replications(1);
  const Counts one = with_replications(1);
  const Counts two = with_replications(2);
  EXPECT_EQ(two.bytes_to_host - one.bytes_to_host, 4 * kSamples + 8 * (kN + 1) * (kN + 1));
  EXPECT_GE(last_grid(two, "DrawColumns").blocks, kMultiprocessors);
}

}  // namespace
}  // namespace siadmm::simt
