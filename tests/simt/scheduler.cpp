// Runs a thread block as fibers. Barriers order memory; shuffles, as on a card, only move values.
//
// ThreadSanitizer does not instrument this file, whose state every fiber shares. So it keeps to plain arrays:
// a library template might be linked from an instrumented copy.
#include "tests/simt/scheduler.hpp"

#include "tests/simt/fiber.hpp"

uint3 threadIdx;
uint3 blockIdx;
dim3 blockDim;
dim3 gridDim;

namespace siadmm::simt {
namespace {

constexpr int kLanes = 32;

enum class Wait : std::uint8_t { none, shuffle, warp_barrier, block_barrier };

struct Thread {
  Fiber* fiber = nullptr;
  Wait wait = Wait::none;
  unsigned mask = 0;
  int source = 0;
  std::uint64_t offered = 0;
  std::uint64_t received = 0;
  Edge arrival;
  Edge departure;
};

/// Unwinds the threads of a block that has faulted.
struct Abandon {};

class Block {
 public:
  static Block& instance() {
    static Block block;
    return block;
  }

  const char* run(Task task, Order order) {
    task_ = task;
    order_ = order;
    size_ = static_cast<int>(blockDim.x);
    at_barrier_ = 0;
    fault_ = nullptr;
    for (int t = 0; t < size_; ++t) {
      if (threads_[t].fiber == nullptr) threads_[t].fiber = new Fiber([] { instance().serve(); });
      wake(t);
      threads_[t].departure.release();
    }
    switch_from(host_);
    if (fault_ == nullptr) fault_ = deadlock();
    for (int t = 0; t < size_; ++t) {
      if (threads_[t].wait != Wait::none) wake(t);
    }
    switch_from(host_);
    for (int t = 0; t < size_; ++t) threads_[t].arrival.acquire();
    return fault_;
  }

  void block_barrier() {
    Thread& self = threads_[threadIdx.x];
    self.arrival.release();
    if (++at_barrier_ == size_) {
      at_barrier_ = 0;
      for (int t = 0; t < size_; ++t) threads_[t].arrival.acquire();
      for (int t = 0; t < size_; ++t) {
        threads_[t].departure.release();
        wake(t);
      }
    } else {
      self.wait = Wait::block_barrier;
    }
    suspend(self);
    self.departure.acquire();
  }

  std::uint64_t meet_in_warp(Wait kind, unsigned mask, std::uint64_t bits, int source) {
    const int index = static_cast<int>(threadIdx.x);
    const int warp = index / kLanes;
    Thread& self = threads_[index];
    if (!names(mask, index % kLanes)) fail("a thread is missing from its own mask");
    if (!names(mask, source)) fail("a shuffle reads a lane that its mask leaves out");
    if (kind == Wait::warp_barrier) self.arrival.release();
    self.wait = kind;
    self.mask = mask;
    self.offered = bits;
    self.source = source;
    waiting_[warp] |= 1U << index % kLanes;
    if ((waiting_[warp] & mask) == mask) release_lanes(warp, kind, mask);
    suspend(self);
    if (kind == Wait::warp_barrier) self.departure.acquire();
    return self.received;
  }

 private:
  static bool names(unsigned mask, int lane) { return lane >= 0 && lane < kLanes && (mask >> lane & 1) != 0; }

  [[noreturn]] void serve() {
    for (Thread& self = threads_[threadIdx.x];; switch_from(*self.fiber)) {
      self.departure.acquire();
      try {
        if (fault_ == nullptr) task_.run(task_.context);
      } catch (const Abandon&) {
        self.wait = Wait::none;
      }
      self.arrival.release();
    }
  }

  /// Lets the lanes go, if they all came for the same thing.
  void release_lanes(int warp, Wait kind, unsigned mask) {
    Thread* lanes = threads_ + std::ptrdiff_t{warp} * kLanes;
    for (unsigned left = mask; left != 0; left &= left - 1) {
      Thread& lane = lanes[__builtin_ctz(left)];
      if (lane.wait != kind || lane.mask != mask) return;
      lane.received = lanes[lane.source].offered;
    }
    for (unsigned left = mask; kind == Wait::warp_barrier && left != 0; left &= left - 1) {
      lanes[__builtin_ctz(left)].arrival.acquire();
    }
    for (unsigned left = mask; left != 0; left &= left - 1) {
      if (kind == Wait::warp_barrier) lanes[__builtin_ctz(left)].departure.release();
      wake(warp * kLanes + __builtin_ctz(left));
    }
  }

  void wake(int t) {
    threads_[t].wait = Wait::none;
    waiting_[t / kLanes] &= ~(1U << t % kLanes);
    runnable_[t / kLanes] |= 1U << t % kLanes;
    runnable_warps_ |= 1U << t / kLanes;
  }

  int first_of(unsigned set) const {
    return order_ == Order::forwards ? __builtin_ctz(set) : kLanes - 1 - __builtin_clz(set);
  }

  /// To the first thread that can run, or to the host when none can.
  void switch_from(Fiber& current) {
    Fiber* next = &host_;
    if (runnable_warps_ != 0) {
      const int warp = first_of(runnable_warps_);
      const int lane = first_of(runnable_[warp]);
      runnable_[warp] &= ~(1U << lane);
      if (runnable_[warp] == 0) runnable_warps_ &= ~(1U << warp);
      threadIdx.x = warp * kLanes + lane;
      next = threads_[threadIdx.x].fiber;
    }
    if (next != &current) current.switch_to(*next);
  }

  void suspend(Thread& self) {
    switch_from(*self.fiber);
    if (fault_ != nullptr) throw Abandon{};
  }

  [[noreturn]] void fail(const char* fault) {
    fault_ = fault;
    throw Abandon{};
  }

  const char* deadlock() const {
    for (const unsigned lanes : waiting_) {
      if (lanes != 0) return "a mask names a lane that does not make the same call with the same mask";
    }
    return at_barrier_ > 0 ? "a thread returned while others wait at a barrier" : nullptr;
  }

  Fiber host_;
  Thread threads_[kMaxBlockThreads];
  unsigned runnable_[kMaxBlockThreads / kLanes] = {};
  unsigned waiting_[kMaxBlockThreads / kLanes] = {};
  unsigned runnable_warps_ = 0;
  Task task_{};
  Order order_ = Order::forwards;
  int size_ = 0;
  int at_barrier_ = 0;
  const char* fault_ = nullptr;
};

}  // namespace

const char* run_block(Task task, Order order) { return Block::instance().run(task, order); }

void sync_block() { Block::instance().block_barrier(); }

void sync_warp(unsigned mask) { Block::instance().meet_in_warp(Wait::warp_barrier, mask, 0, lane()); }

std::uint64_t shuffle_bits(unsigned mask, std::uint64_t bits, int source_lane) {
  return Block::instance().meet_in_warp(Wait::shuffle, mask, bits,
                                        machine().drops_shuffles ? lane() : source_lane);
}

}  // namespace siadmm::simt
