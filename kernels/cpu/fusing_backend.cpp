#include "kernels/cpu/fusing_backend.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace siadmm::kernels::cpu {
namespace {

constexpr Index kStretchRows = 512;              // of a dozen arrays stay near the core
constexpr Index kPieceRows = 16 * kStretchRows;  // are a thread's task
constexpr std::size_t kMostFused = 32;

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

void FusingBackend::fuse(RowPhase phase, Index rows, Index cols, const std::vector<Use>& uses) {
  if (fused_.size() == kMostFused || !uses_.can_fuse(rows, cols, uses)) wait();
  fused_.push_back(std::move(phase));
  uses_.add_fused(rows, cols, uses);
}

void FusingBackend::add_last_sum(Array totals, double scale) {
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

void FusingBackend::afterwards(const std::vector<Use>& uses, std::function<void()> work) {
  if (fused_.empty()) return work();
  following_.push_back(std::move(work));
  uses_.add_following(uses);
}

}  // namespace siadmm::kernels::cpu
