#pragma once

#include <span>
#include <vector>

#include "kernels/cuda/moments.hpp"
#include "kernels/pending_phases.hpp"

namespace siadmm::kernels::cuda {

/// A phase in which a row depends on no other.
struct RowPhase {
  enum class Kind : std::uint8_t {
    combine,  // out = the sum of the terms
    prox,     // out = the penalty's prox there, with terms[0].values as the step
    dot,      // sums terms[0].values * terms[0].factor
    value,    // sums the penalty at terms[0].values
    add_sum,  // out += terms[0].scale * the sum of fused phase number `count`
  };

  Kind kind;
  int count;  // of terms
  Array out;
  Term terms[kMaxTerms];
};

/// An outer iteration is dozens of short phases, and each launch costs the host microseconds. So they are
/// held back until their results are needed. Then one launch runs those on long columns, a second those on
/// one number for each member, and Thrust takes all the moments.
///
/// Whatever else touches an array must flush() first. The current device must be this queue's.
class PhaseQueue {
 public:
  /// As many as fit a kernel's 4 kB of arguments.
  static constexpr int kMostPhases = 14;

  PhaseQueue(const Batch& batch, const DeviceLimits& limits) : limits_(limits), moments_(batch) {
    sums_.doubles(kMostPhases * batch.members());  // enough for columns of one piece
  }

  // As in Backend. The penalty must be separable.
  void combine(Array out, std::span<const Term> terms);
  void prox(Array v, const Penalty& penalty, Array step);
  void add_dot(Array totals, double scale, Array a, Array b);
  void add_penalty(Array totals, const Penalty& penalty, Array v);
  void moments(Array values, double limit, std::span<Moments> out);

  /// Launches all that is held back.
  void flush();
  /// Waits for the device, and hands out the moments.
  void wait();

 private:
  void fuse(const RowPhase& phase, Index rows, Index cols, const std::vector<Use>& uses);
  void follow(const RowPhase& phase, const std::vector<Use>& uses);
  void fuse_sum(const RowPhase& phase, Array totals, double scale, const std::vector<Use>& uses);
  bool can_follow(Index members, const std::vector<Use>& uses) const;
  void use_penalty(const Penalty& penalty);

  const DeviceLimits& limits_;
  MomentQueue moments_;
  PendingUses uses_;
  std::vector<RowPhase> fused_;
  std::vector<RowPhase> following_;
  std::vector<Use> awaiting_moments_;
  Penalty penalty_{};  // of every fused phase that has one
  Scratch sums_;       // by fused phase, then member, then piece of its column
};

}  // namespace siadmm::kernels::cuda
