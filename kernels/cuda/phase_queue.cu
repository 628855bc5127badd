#include <algorithm>

#include "kernels/cuda/phase_queue.hpp"
#include "kernels/cuda/team.cuh"

namespace siadmm::kernels::cuda {
namespace {

using PhaseKind = RowPhase::Kind;

constexpr int kMostInAPhaseTeam = 256;
constexpr Index kRowsOfAPiece = 4096;

struct PhaseList {
  int count;
  RowPhase phases[PhaseQueue::kMostPhases];
};

PhaseList list_of(const std::vector<RowPhase>& phases) {
  PhaseList list{static_cast<int>(phases.size()), {}};
  std::copy(phases.begin(), phases.end(), list.phases);
  return list;
}

/// out = the sum of the terms, in rows first, first + stride, ... Finding a column takes two divisions, so it
/// is done once. A row's loads then wait together.
__device__ __forceinline__ void combine_rows(const RowPhase& phase, Index member, Index first, Index end,
                                             Index stride) {
  const Index members = phase.out.cols;
  Column values[kMaxTerms] = {};
  Column factors[kMaxTerms] = {};
#pragma unroll
  for (int t = 0; t < kMaxTerms; ++t) {
    if (t >= phase.count) break;
    values[t] = column_for(phase.terms[t].values, member, members);
    if (!phase.terms[t].factor.empty()) factors[t] = column_for(phase.terms[t].factor, member, members);
  }
#pragma unroll 1
  for (Index row = first; row < end; row += stride) {
    double sum = 0;
#pragma unroll
    for (int t = 0; t < kMaxTerms; ++t) {
      const double factor = factors[t].data == nullptr ? 1 : factors[t][row];
      if (t < phase.count) sum += phase.terms[t].scale * factor * values[t][row];
    }
    phase.out(row, member) = sum;
  }
}

/// A team runs every phase on one piece of a member's column. A thread keeps the same rows throughout, so no
/// phase waits for another thread. The order of a sum depends on the rows alone.
template <class Team>
struct FusedPhases {
  static constexpr int kMaxThreads = kMostInAPhaseTeam;

  Penalty penalty;
  Index rows;
  Index members;
  Index pieces;
  double* sums;
  int team_size;
  PhaseList list;

  /// Returns this thread's share of the phase's sum.
  __device__ double run(const RowPhase& phase, Index member, Index first, Index end) const {
    if (phase.kind == PhaseKind::combine) {
      combine_rows(phase, member, first, end, team_size);
      return 0;
    }
    const Column values = column_for(phase.terms[0].values, member, members);
    double sum = 0;
    if (phase.kind == PhaseKind::dot) {
      const Column factor = column_for(phase.terms[0].factor, member, members);
      for (Index row = first; row < end; row += team_size) sum += values[row] * factor[row];
      return sum;
    }
    const MemberPenalty own(penalty, member, members);
#pragma unroll 1
    for (Index row = first; row < end; row += team_size) {
      if (phase.kind == PhaseKind::prox) {
        own.prox(&phase.out(0, member), row, values);
      } else {
        sum += own.value(values.data, row);
      }
    }
    return sum;
  }

  __device__ void operator()() const {
    Team team(team_size);
    const Index jobs = members * pieces;
    for_each_job(team, jobs, [&](Index job) {
      const Index start = job % pieces * kRowsOfAPiece;
      const Index end = start + kRowsOfAPiece < rows ? start + kRowsOfAPiece : rows;
#pragma unroll 1
      for (int p = 0; p < list.count; ++p) {
        const RowPhase& phase = list.phases[p];
        const double share = job < jobs ? run(phase, job / pieces, start + team.rank(), end) : 0;
        if (phase.kind != PhaseKind::dot && phase.kind != PhaseKind::value) continue;
        const double sum = team.sum(share);
        if (job < jobs && team.rank() == 0) sums[p * jobs + job] = sum;
      }
    });
  }
};

/// A thread runs every phase on one member's numbers.
struct FollowingPhases {
  static constexpr int kMaxThreads = kMostInAPhaseTeam;

  Index members;
  Index pieces;
  const double* sums;
  PhaseList list;

  __device__ void operator()() const {
    for_each_job(WarpTeam(1), members, [&](Index member) {
#pragma unroll 1
      for (int p = 0; member < members && p < list.count; ++p) {
        const RowPhase& phase = list.phases[p];
        if (phase.kind == PhaseKind::combine) {
          combine_rows(phase, member, 0, 1, 1);
          continue;
        }
        double sum = 0;
        for (Index piece = 0; piece < pieces; ++piece)
          sum += sums[(phase.count * members + member) * pieces + piece];
        phase.out(0, member) += phase.terms[0].scale * sum;
      }
    });
  }
};

std::vector<Use> uses_of(const Penalty& penalty, Use first, Array second = {}) {
  return {first, {second}, {penalty.l1}, {penalty.l2}, {penalty.lower}, {penalty.upper}};
}

}  // namespace

void PhaseQueue::combine(Array out, std::span<const Term> terms) {
  if (terms.size() > kMaxTerms) throw std::logic_error("combine was given too many terms");
  RowPhase phase{PhaseKind::combine, static_cast<int>(terms.size()), out, {}};
  std::copy(terms.begin(), terms.end(), phase.terms);
  std::vector<Use> uses{{out, true}};
  for (const Term& term : terms) uses.insert(uses.end(), {{term.values}, {term.factor}});
  if (out.rows > 1) return fuse(phase, out.rows, out.cols, uses);
  if (!can_follow(out.cols, uses)) flush();
  follow(phase, uses);
}

void PhaseQueue::prox(Array v, const Penalty& penalty, Array step) {
  use_penalty(penalty);
  fuse({PhaseKind::prox, 1, v, {{1, step}}}, v.rows, v.cols, uses_of(penalty, {v, true}, step));
}

void PhaseQueue::add_dot(Array totals, double scale, Array a, Array b) {
  fuse_sum({PhaseKind::dot, 1, {}, {{1, a, b}}}, totals, scale, {{a}, {b}});
}

void PhaseQueue::add_penalty(Array totals, const Penalty& penalty, Array v) {
  use_penalty(penalty);
  fuse_sum({PhaseKind::value, 1, {}, {{1, v}}}, totals, 1, uses_of(penalty, {v}));
}

void PhaseQueue::moments(Array values, double limit, std::span<Moments> out) {
  if (moments_.is_full()) wait();
  moments_.push(values, limit, out);
  awaiting_moments_.push_back({values});
  uses_.add_following({{values}});
}

void PhaseQueue::use_penalty(const Penalty& penalty) {
  const auto has_penalty = [](const RowPhase& p) {
    return p.kind == PhaseKind::prox || p.kind == PhaseKind::value;
  };
  const auto same = [](const Array& a, const Array& b) {
    return a.data == b.data && a.rows == b.rows && a.cols == b.cols;
  };
  const bool is_same = penalty.kind == penalty_.kind && same(penalty.l1, penalty_.l1) &&
                       same(penalty.l2, penalty_.l2) && same(penalty.lower, penalty_.lower) &&
                       same(penalty.upper, penalty_.upper);
  if (!is_same && std::any_of(fused_.begin(), fused_.end(), has_penalty)) flush();
  penalty_ = penalty;
}

void PhaseQueue::fuse(const RowPhase& phase, Index rows, Index cols, const std::vector<Use>& uses) {
  if (fused_.size() == kMostPhases || !uses_.can_fuse(rows, cols, uses)) flush();
  fused_.push_back(phase);
  uses_.add_fused(rows, cols, uses);
}

// Moments are taken last, so nothing may follow that changes their values.
bool PhaseQueue::can_follow(Index members, const std::vector<Use>& uses) const {
  if (following_.size() == kMostPhases || (!following_.empty() && following_[0].out.cols != members))
    return false;
  return std::none_of(awaiting_moments_.begin(), awaiting_moments_.end(),
                      [&](const Use& read) { return conflict(read, uses[0]); });
}

void PhaseQueue::follow(const RowPhase& phase, const std::vector<Use>& uses) {
  following_.push_back(phase);
  uses_.add_following(uses);
}

// A sum and its addition to the totals must be in one flush, since the next overwrites the sums.
void PhaseQueue::fuse_sum(const RowPhase& phase, Array totals, double scale, const std::vector<Use>& uses) {
  const std::vector<Use> of_totals{{totals, true}};
  if (!can_follow(totals.cols, of_totals)) flush();
  fuse(phase, phase.terms[0].values.rows, totals.cols, uses);
  follow({PhaseKind::add_sum, static_cast<int>(fused_.size()) - 1, totals, {{scale, {}}}}, of_totals);
}

void PhaseQueue::flush() {
  // Emptied first, so that a launch that fails is not tried again.
  const PhaseList fused = list_of(fused_);
  const PhaseList following = list_of(following_);
  fused_.clear();
  following_.clear();
  awaiting_moments_.clear();
  uses_.clear();

  const Index pieces = ceil_div(uses_.rows(), kRowsOfAPiece);
  const Index jobs = uses_.cols() * pieces;
  double* sums = sums_.doubles(kMostPhases * jobs);
  if (fused.count > 0) {
    constexpr Index kRowsOfAThread = 8;
    const int team =
        team_of_at_least(std::min<Index>(kMostInAPhaseTeam, ceil_div(uses_.rows(), kRowsOfAThread)));
    const Launch size = launch_for(jobs, team, limits_);
    if (team > kWarpSize) {
      launch(FusedPhases<BlockTeam>{penalty_, uses_.rows(), uses_.cols(), pieces, sums, team, fused}, size);
    } else {
      launch(FusedPhases<WarpTeam>{penalty_, uses_.rows(), uses_.cols(), pieces, sums, team, fused}, size);
    }
  }
  if (following.count > 0) {
    const Index members = following.phases[0].out.cols;
    launch(FollowingPhases{members, pieces, sums, following}, launch_for(members, 1, limits_));
  }
  moments_.launch();
}

void PhaseQueue::wait() {
  flush();
  if (!moments_.empty()) return moments_.deliver();
  check(cudaStreamSynchronize(cudaStreamPerThread), "waiting for the GPU");
}

}  // namespace siadmm::kernels::cuda
