#pragma once

#include <functional>
#include <vector>

#include "kernels/cpu/row_phases.hpp"
#include "kernels/pending_phases.hpp"
#include "kernels/reference/backend.hpp"

namespace siadmm::kernels::cpu {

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

  void write(Array to, const double* from) override;
  void read(Array from, double* to) override;
  void combine(Array out, std::span<const Term> terms) override;
  void prox(Array v, const Penalty& penalty, Array step) override;
  void add_dot(Array totals, double scale, Array a, Array b) override;
  void add_penalty(Array totals, const Penalty& penalty, Array v) override;
  void moments(Array values, double limit, std::span<Moments> out) override;
  void wait() override;

 private:
  bool fuses(Index rows) const { return rows >= kShortestFused && !batch().single_steps; }
  void fuse(RowPhase phase, Index rows, Index cols, const std::vector<Use>& uses);
  void add_last_sum(Array totals, double scale);
  void afterwards(const std::vector<Use>& uses, std::function<void()> work);

  std::vector<RowPhase> fused_;
  PendingUses uses_;
  std::vector<double> sums_;                      // by column, then piece of a column, then phase
  std::vector<std::function<void()>> following_;  // phases on short columns, which run after the fused ones
};

}  // namespace siadmm::kernels::cpu
