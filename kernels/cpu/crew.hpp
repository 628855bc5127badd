#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <vector>

#include "kernels/math/array.hpp"

namespace siadmm::kernels::cpu {

/// Work that goes in rounds, each of independent parts. Neither function may throw.
class Rounds {
 public:
  virtual ~Rounds() = default;

  virtual void do_part(Index part) = 0;

  /// Called by one thread, when all parts are done. Returns whether there is another round.
  virtual bool meet() = 0;
};

/// The threads that share some Rounds. Any number may join, at any time. They wait for parts and not for each
/// other, so a thread that the system has set aside between parts holds nobody up.
class Crew {
 public:
  Crew(Rounds& rounds, Index parts) : rounds_(rounds), taken_in_(parts) {}

  /// Returns when the last round is over, or at once if there is already a thread for each part.
  void join();

 private:
  using Round = std::int64_t;
  static constexpr Round kOver = 0;

  struct alignas(64) Claim {
    std::atomic<Round> round{0};
  };

  void take_parts(Round round, Index first);
  void hand_in(Index parts, Round round);
  void await_end_of(Round round);

  Rounds& rounds_;
  std::vector<Claim> taken_in_;
  std::atomic<Index> seats_{0};
  std::atomic<Index> done_{0};
  alignas(64) std::atomic<Round> round_{1};
  std::mutex mutex_;
  std::condition_variable round_ended_;
};

}  // namespace siadmm::kernels::cpu
