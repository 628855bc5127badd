#include "siadmm/compare.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace siadmm::study {
namespace {

TEST(Compare, TheDifferenceIsTheWorstReplicationsAndNanFails) {
  Result a;
  a.x = Matrix::dense(2, 2, {100, 0, 1, 2});
  a.y = Matrix::dense(2, 1, {0, 4});
  Result b = a;
  EXPECT_EQ(largest_difference(a, b), 0);
  b.x.values = {101, 0, 1.5, 2};
  EXPECT_EQ(largest_difference(a, b), 0.5 / 4);
  b.y.values[0] = NAN;
  EXPECT_TRUE(std::isnan(largest_difference(a, b)));
}

TEST(Compare, TheGpuWinsFromTheSizeAfterItsLastLoss) {
  std::vector<Trial> trials;
  const auto add = [&](std::uint64_t reps, double cpu, double cuda) {
    for (const auto& [backend, seconds] : {std::pair{"cpu", cpu}, {"cuda", cuda}}) {
      trials.push_back({.reps = reps, .backend = backend, .hardware = "", .solve_seconds = seconds});
    }
  };
  add(1, 2, 1);
  add(16, 1, 2);
  EXPECT_EQ(gpu_wins_from(trials), std::nullopt);
  add(4096, 90, 3);
  add(256, 9, 2);
  EXPECT_EQ(gpu_wins_from(trials), 256);
}

}  // namespace
}  // namespace siadmm::study
