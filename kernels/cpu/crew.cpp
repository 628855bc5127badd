#include "kernels/cpu/crew.hpp"

#include <chrono>
#include <thread>
#include <utility>

namespace siadmm::kernels::cpu {
namespace {

/// 0, 1/2, 1/4, 3/4, ... of the way through, which spreads any number of threads about evenly. A thread then
/// takes much the same parts in every round, and finds them in its cache.
Index first_part(Index seat, Index parts) {
  Index first = 0;
  for (Index share = 2; seat > 0; seat /= 2, share *= 2) first += seat % 2 * parts / share;
  return first;
}

}  // namespace

void Crew::join() {
  const Index parts = std::ssize(taken_in_);
  const Index seat = seats_++;
  if (seat >= parts) return;
  if (parts == 1) {
    do {
      rounds_.do_part(0);
    } while (rounds_.meet());
    return;
  }
  for (Round round = round_; round != kOver; round = round_) {
    take_parts(round, first_part(seat, parts));
    await_end_of(round);
  }
}

// A run of parts is handed in as soon as it ends, so that the search for more holds nobody up.
void Crew::take_parts(Round round, Index first) {
  const Index parts = std::ssize(taken_in_);
  Index run = 0;
  for (Index k = 0; k < parts && round_ == round; ++k) {
    const Index part = (first + k) % parts;
    std::atomic<Round>& claim = taken_in_[part].round;
    if (Round free = round - 1; claim == free && claim.compare_exchange_strong(free, round)) {
      rounds_.do_part(part);
      ++run;
    } else {
      hand_in(std::exchange(run, 0), round);
    }
  }
  hand_in(run, round);
}

void Crew::hand_in(Index parts, Round round) {
  if (parts == 0 || (done_ += parts) < std::ssize(taken_in_)) return;
  done_ = 0;
  const Round next = rounds_.meet() ? round + 1 : kOver;
  const std::scoped_lock lock(mutex_);
  round_ = next;
  round_ended_.notify_all();
}

// Waking a thread takes as long as running a part, so it spins for a moment. It yields meanwhile, in case the
// thread with the last part is on the same core.
void Crew::await_end_of(Round round) {
  const auto sleep_at = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
  while (round_ == round) {
    if (std::chrono::steady_clock::now() < sleep_at) {
      std::this_thread::yield();
    } else {
      std::unique_lock lock(mutex_);
      round_ended_.wait(lock, [&] { return round_ != round; });
    }
  }
}

}  // namespace siadmm::kernels::cpu
