#include "kernels/cpu/crew.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <thread>

namespace siadmm::kernels::cpu {
namespace {

struct CountedRounds final : Rounds {
  static constexpr int kRounds = 50;

  explicit CountedRounds(Index parts) : times_done(parts) {}

  void do_part(Index part) override {
    // Now and then a part takes so long that the idle threads go to sleep.
    if (part == 0 && met % 16 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    ++times_done[part];
  }

  bool meet() override {
    EXPECT_EQ(std::ranges::count(times_done, ++met), std::ssize(times_done));
    return met < kRounds;
  }

  std::vector<int> times_done;
  int met = 0;
};

TEST(Crew, DoesEachPartOnceBetweenMeetings) {
  for (const auto& [parts, threads] : {std::pair{1, 3}, {2, 5}, {7, 1}, {7, 3}, {128, 64}}) {
    CountedRounds rounds(parts);
    Crew crew(rounds, parts);
    std::vector<std::thread> members(threads);
    for (std::thread& member : members) member = std::thread([&] { crew.join(); });
    for (std::thread& member : members) member.join();
    crew.join();  // too late
    EXPECT_EQ(rounds.met, CountedRounds::kRounds);
  }
}

}  // namespace
}  // namespace siadmm::kernels::cpu
