#include "kernels/cpu/fusing_backend.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace siadmm::kernels::cpu {
namespace {

constexpr Index kStretchRows = 512;              // of a dozen arrays stay near the core
constexpr Index kPieceRows = 16 * kStretchRows;  // are a thread's task
constexpr std::size_t kMostFused = 32;

bool overlap(const Array& a, const Array& b) {
  return std::less()(a.data, b.data + b.size()) && std::less()(b.data, a.data + a.size());
}

}  // namespace

void FusingBackend::write(Array to, const double* from) {
  wait();
  ScalarBackend::write(to, from);
}

void FusingBackend::read(Array from, double* to) {
  wait();
  ScalarBackend::read(from, to);
}

void FusingBackend::combine(Array out, std::span<const Term> terms) {
  if (fused_.empty() && !fuses(out.rows)) return ScalarBackend::combine(out, terms);
  Combine phase{out, {terms.begin(), terms.end()}};
  std::vector<Use> uses{{out, true}};
  for (const Term& term : terms) uses.insert(uses.end(), {{term.values}, {term.factor}});
  if (fuses(out.rows)) return fuse(std::move(phase), out.rows, out.cols, uses);
  afterwards(uses, [this, phase] { ScalarBackend::combine(phase.out, phase.terms); });
}

void FusingBackend::prox(Array v, const Penalty& penalty, Array step) {
  if (fuses(v.rows) && penalty.kind == PenaltyKind::elastic_net) {
    return fuse(ElasticNetProx{v, penalty.l1, penalty.l2, step}, v.rows, v.cols,
                {{v, true}, {penalty.l1}, {penalty.l2}, {step}});
  }
  wait();
  ScalarBackend::prox(v, penalty, step);
}

void FusingBackend::add_dot(Array totals, double scale, Array a, Array b) {
  if (fuses(a.rows)) {
    fuse(Dot{a, b}, a.rows, totals.cols, {{a}, {b}});
    return add_last_sum(totals, scale);
  }
  wait();
  ScalarBackend::add_dot(totals, scale, a, b);
}

void FusingBackend::add_penalty(Array totals, const Penalty& penalty, Array v) {
  if (fuses(v.rows) && penalty.kind == PenaltyKind::elastic_net) {
    fuse(ElasticNetValue{v, penalty.l1, penalty.l2}, v.rows, v.cols, {{v}, {penalty.l1}, {penalty.l2}});
    return add_last_sum(totals, 1);
  }
  wait();
  ScalarBackend::add_penalty(totals, penalty, v);
}

void FusingBackend::moments(Array values, double limit, std::span<Moments> out) {
  afterwards({{values}}, [=, this] { ScalarBackend::moments(values, limit, out); });
}

void FusingBackend::wait() {
  if (fused_.empty()) return;
  const Index phases = std::ssize(fused_);
  const Index pieces = ceil_div(rows_, kPieceRows);
  sums_.resize(cols_ * pieces * phases);
  constexpr Index kRowsAnOperation = 8;  // in vectors, and from the cache
  for_each(cols_ * pieces, rows_ / pieces * phases / kRowsAnOperation, [&](Index task) {
    std::array<double, kMostFused> sums{};
    const Index start = task % pieces * kPieceRows;
    const Index end = std::min(start + kPieceRows, rows_);
    for (Index first = start; first < end; first += kStretchRows)
      run_row_phases(fused_, {task / pieces, cols_, first, std::min(first + kStretchRows, end)}, sums.data());
    std::copy_n(sums.begin(), phases, &sums_[task * phases]);
  });
  for (const auto& work : following_) work();
  fused_.clear();
  fused_uses_.clear();
  following_.clear();
  following_uses_.clear();
}

// Fusing keeps the order of two uses only if both see the same whole array, a row of it with each of their
// own.
bool FusingBackend::can_join(Index rows, Index cols, const std::vector<Use>& uses) const {
  if (rows != rows_ || cols != cols_ || fused_.size() == kMostFused) return false;
  const auto is_whole = [&](const Array& array) { return array.rows == rows && array.cols == cols; };
  for (const Use& use : uses) {
    const auto depends = [&](const Use& earlier) {
      return (use.writes || earlier.writes) && overlap(use.array, earlier.array);
    };
    const auto out_of_step = [&](const Use& earlier) {
      return depends(earlier) &&
             !(use.array.data == earlier.array.data && is_whole(use.array) && is_whole(earlier.array));
    };
    if (std::ranges::any_of(following_uses_, depends) || std::ranges::any_of(fused_uses_, out_of_step))
      return false;
  }
  return true;
}

void FusingBackend::fuse(RowPhase phase, Index rows, Index cols, const std::vector<Use>& uses) {
  if (!can_join(rows, cols, uses)) wait();
  rows_ = rows;
  cols_ = cols;
  fused_.push_back(std::move(phase));
  fused_uses_.insert(fused_uses_.end(), uses.begin(), uses.end());
}

void FusingBackend::add_last_sum(Array totals, double scale) {
  afterwards({{totals, true}}, [=, this, phase = fused_.size() - 1] {
    const Index pieces = ceil_div(rows_, kPieceRows);
    for (Index member = 0; member < cols_; ++member) {
      double sum = 0;
      for (Index piece = 0; piece < pieces; ++piece)
        sum += sums_[(member * pieces + piece) * fused_.size() + phase];
      totals(0, member) += scale * sum;
    }
  });
}

void FusingBackend::afterwards(const std::vector<Use>& uses, std::function<void()> work) {
  if (fused_.empty()) return work();
  following_.push_back(std::move(work));
  following_uses_.insert(following_uses_.end(), uses.begin(), uses.end());
}

}  // namespace siadmm::kernels::cpu
