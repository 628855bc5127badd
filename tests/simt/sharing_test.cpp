// Small work shares a card, from several host threads with a stream each.
#include <thread>

#include "siadmm/siadmm.hpp"
#include "tests/conformance/platform.hpp"
#include "tests/conformance/rig.hpp"
#include "tests/simt/machine.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

class CardSharing : public ::testing::Test {
 protected:
  void SetUp() override { simt::machine() = {.multiprocessors = 132}; }
  void TearDown() override { simt::machine() = {}; }

  static bool another_thread_launched() {
    const auto turn = simt::take_turn();
    return std::ranges::any_of(simt::machine().counts.grids, [](const simt::Grid& grid) {
      return grid.thread != std::this_thread::get_id();
    });
  }

  /// It dawdles until another thread has started, so that the caller cannot do all the work first.
  Observer observer = [caller = std::this_thread::get_id(), this](const Progress& progress) {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    if (!another_thread_launched()) std::this_thread::sleep_for(std::chrono::milliseconds(20));
    last_fraction = progress.fraction;
    return true;
  };
  double last_fraction = 0;
};

TEST_F(CardSharing, SampleAveragesRunSideBySideWithTheSameBits) {
  Settings settings{.method = Method::saa, .samples = 200, .reps = 6, .backend = "cuda", .threads = 1};
  const Result in_turn = solve(lasso({.n = 12}), settings);
  EXPECT_FALSE(another_thread_launched());
  settings.threads = 2;
  EXPECT_TRUE(identical(solve(lasso({.n = 12}), settings, observer).errors, in_turn.errors));
  EXPECT_EQ(simt::machine().counts.handovers, 0);
  EXPECT_TRUE(another_thread_launched());
}

TEST_F(CardSharing, ABackEndThatChangesThreadsWaitsForTheWholeCard) {
  const auto backend = provider_named("cuda").open({}, {});
  const kernels::Array array = backend->allocate(1, 1);
  double value = 0;
  backend->read(array, &value);
  EXPECT_EQ(simt::machine().counts.handovers, 0);
  for (int k = 0; k < 2; ++k) std::thread([&] { backend->read(array, &value); }).join();
  EXPECT_EQ(simt::machine().counts.handovers, 2);
}

TEST_F(CardSharing, SmallCellsOfMinibatchesRunSideBySideWithTheSameBits) {
  const Grid grid{.n = {8, 20, 33}, .samples = {400, 900}, .loss = {LossKind::squared, LossKind::huber}};
  Settings settings{.reps = 2, .backend = "cuda", .threads = 1};
  settings.minibatch = kAutoMinibatch;
  const SweepResult in_turn = sweep(grid, settings);
  EXPECT_FALSE(another_thread_launched());
  EXPECT_THAT(in_turn.forecast.notes, ::testing::Not(mentions("share the GPU")));

  settings.threads = 3;
  const SweepResult together = sweep(grid, settings, {}, observer);
  EXPECT_TRUE(another_thread_launched());
  EXPECT_EQ(simt::machine().counts.handovers, 0);
  EXPECT_EQ(last_fraction, 1);
  EXPECT_THAT(together.forecast.notes, mentions("12 small runs share the GPU, so their seconds overlap"));
  ASSERT_EQ(together.cells.size(), 12);
  for (std::size_t k = 0; k < together.cells.size(); ++k)
    EXPECT_TRUE(identical(together.cells[k].result.value().errors, in_turn.cells[k].result.value().errors));

  EXPECT_EQ(sweep(grid, settings, {}, [](const Progress& /*progress*/) { return false; }).status,
            Status::interrupted);
}

TEST_F(CardSharing, CellsWhoseTimeMattersOrThatFillTheCardKeepItToThemselves) {
  const auto shares = [](const Grid& grid, const Settings& settings) {
    return ::testing::Value(plan_sweep(grid, settings).forecast.notes, mentions("share the GPU"));
  };
  Settings settings{.samples = 500, .reps = 2, .backend = "cuda", .threads = 2};
  settings.minibatch = kAutoMinibatch;
  simt::machine().most_warps_run = 64;
  EXPECT_TRUE(shares({.n = {10, 20}}, settings));
  EXPECT_FALSE(shares({.n = {10, 20}, .minibatch = {1}},
                      {.samples = 500, .reps = 2, .backend = "cuda", .threads = 2}));
  EXPECT_FALSE(shares({.n = {1000, 2000}, .reps = {300}}, settings));
  settings.target = 0.1;
  EXPECT_FALSE(shares({.n = {10, 20}}, settings));
}

}  // namespace
}  // namespace siadmm::test
