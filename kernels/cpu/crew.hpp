#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <vector>

#include "kernels/cpu/backend.hpp"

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

/// Runs a slice on every job of a loop. Each of `workers` is Rounds whose begin(slice, job, queue) starts on
/// that job, and which take further jobs from the queue. A thread works alone while there are jobs to start,
/// and then helps with those under way. `cost` is that of the whole slice.
template <class Workers>
void run_in_crews(VectorBackend& backend, Workers& workers, const Slice& slice, Index parts, Index cost) {
  const Index at_once = std::ssize(workers);
  std::atomic<Index> queue = at_once;
  std::deque<Crew> crews;
  for (Index k = 0; k < at_once; ++k) {
    workers[k].begin(slice, k, queue);
    crews.emplace_back(workers[k], parts);
  }
  const Index threads = std::min<Index>(backend.threads(), at_once * parts);
  backend.for_each(threads, cost / threads, [&](Index thread) {
    for (Index k = 0; k < at_once; ++k) crews[(thread + k) % at_once].join();
  });
}

}  // namespace siadmm::kernels::cpu
