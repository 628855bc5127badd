#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "kernels/cpu/row_phases.hpp"
#include "kernels/pending_phases.hpp"
#include "kernels/reference/backend.hpp"

namespace siadmm::kernels::cpu {

inline constexpr Index kStretchRows = 512;              // of a dozen arrays stay near the core
inline constexpr Index kPieceRows = 16 * kStretchRows;  // are a thread's task
inline constexpr std::size_t kMostFused = 32;

/// An outer iteration is some thirty passes over arrays that outgrow the caches in a large sweep. So phases
/// on long columns are held back until their results are needed, and then all run on one stretch of rows
/// before the next, on any thread. A sum adds its stretches in order, and they are cut by the number of rows
/// alone.
///
/// Whatever else touches an array must wait() first.
class FusingBackend : public reference::ScalarBackend {
 public:
  using ScalarBackend::ScalarBackend;

  /// Shorter columns gain too little. With Batch::single_steps none is fused, as sums would round
  /// differently.
  static constexpr Index kShortestFused = 64;

  void write(Array to, const double* from) override {
    wait();
    ScalarBackend::write(to, from);
  }

  void read(Array from, double* to) override {
    wait();
    ScalarBackend::read(from, to);
  }

  void combine(Array out, std::span<const Term> terms) override {
    if (fused_.empty() && !fuses(out.rows)) return ScalarBackend::combine(out, terms);
    Combine phase{out, {terms.begin(), terms.end()}};
    std::vector<Use> uses{{out, true}};
    for (const Term& term : terms) uses.insert(uses.end(), {{term.values}, {term.factor}});
    if (fuses(out.rows)) return fuse(std::move(phase), out.rows, out.cols, uses);
    afterwards(uses, [this, phase] { ScalarBackend::combine(phase.out, phase.terms); });
  }

  void prox(Array v, const Penalty& penalty, Array step) override {
    if (fuses(v.rows) && penalty.kind == PenaltyKind::elastic_net) {
      return fuse(ElasticNetProx{v, penalty.l1, penalty.l2, step}, v.rows, v.cols,
                  {{v, true}, {penalty.l1}, {penalty.l2}, {step}});
    }
    wait();
    ScalarBackend::prox(v, penalty, step);
  }

  void add_dot(Array totals, double scale, Array a, Array b) override {
    if (fuses(a.rows)) {
      fuse(Dot{a, b}, a.rows, totals.cols, {{a}, {b}});
      return add_last_sum(totals, scale);
    }
    wait();
    ScalarBackend::add_dot(totals, scale, a, b);
  }

  void add_penalty(Array totals, const Penalty& penalty, Array v) override {
    if (fuses(v.rows) && penalty.kind == PenaltyKind::elastic_net) {
      fuse(ElasticNetValue{v, penalty.l1, penalty.l2}, v.rows, v.cols, {{v}, {penalty.l1}, {penalty.l2}});
      return add_last_sum(totals, 1);
    }
    wait();
    ScalarBackend::add_penalty(totals, penalty, v);
  }

  void moments(Array values, double limit, std::span<Moments> out) override {
    afterwards({{values}}, [=, this] { ScalarBackend::moments(values, limit, out); });
  }

  void wait() override {
    if (fused_.empty()) return;
    const Index phases = std::ssize(fused_);
    const Index pieces = ceil_div(uses_.rows(), kPieceRows);
    sums_.resize(uses_.cols() * pieces * phases);
    constexpr Index kRowsAnOperation = 8;  // in vectors, and from the cache
    constexpr Index kStartOfAPhase = 200;
    const Index cost = phases * (kStartOfAPhase + uses_.rows() / pieces / kRowsAnOperation);
    for_each(uses_.cols() * pieces, cost, [&](Index task) {
      std::array<double, kMostFused> sums{};
      const Index start = task % pieces * kPieceRows;
      const Index end = std::min(start + kPieceRows, uses_.rows());
      for (Index first = start; first < end; first += kStretchRows)
        run_row_phases(fused_, {task / pieces, uses_.cols(), first, std::min(first + kStretchRows, end)},
                       sums.data());
      std::copy_n(sums.begin(), phases, &sums_[task * phases]);
    });
    for (const auto& work : following_) work();
    fused_.clear();
    following_.clear();
    uses_.clear();
  }

 private:
  bool fuses(Index rows) const { return rows >= kShortestFused && !batch().single_steps; }
  void fuse(RowPhase phase, Index rows, Index cols, const std::vector<Use>& uses) {
    if (fused_.size() == kMostFused || !uses_.can_fuse(rows, cols, uses)) wait();
    fused_.push_back(std::move(phase));
    uses_.add_fused(rows, cols, uses);
  }

  void add_last_sum(Array totals, double scale) {
    afterwards({{totals, true}}, [=, this, phase = fused_.size() - 1] {
      const Index pieces = ceil_div(uses_.rows(), kPieceRows);
      for (Index member = 0; member < uses_.cols(); ++member) {
        double sum = 0;
        for (Index piece = 0; piece < pieces; ++piece)
          sum += sums_[(member * pieces + piece) * fused_.size() + phase];
        totals(0, member) += scale * sum;
      }
    });
  }

  void afterwards(const std::vector<Use>& uses, std::function<void()> work) {
    if (fused_.empty()) return work();
    following_.push_back(std::move(work));
    uses_.add_following(uses);
  }

  std::vector<RowPhase> fused_;
  PendingUses uses_;
  std::vector<double> sums_;                      // by column, then piece of a column, then phase
  std::vector<std::function<void()>> following_;  // phases on short columns, which run after the fused ones
};

}  // namespace siadmm::kernels::cpu
