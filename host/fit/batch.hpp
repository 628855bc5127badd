#pragma once

#include <span>

#include "fit/pending_fit.hpp"
#include "solver/range_solver.hpp"

namespace siadmm::fitting {

/// Runs fits on one design as a batch of the ADMM driver, until each is certified or out of budget.
class FitBatch {
 public:
  FitBatch(const Design& design, const FitOptions& options);

  const solver::Machine& machine() const { return machine_; }

  /// How many fits to give solve() at once.
  std::size_t capacity() const;

  /// The monitor is told the share of the members that are finished. Returns false if it interrupts.
  bool solve(std::span<PendingFit> members, const solver::Monitor& monitor) const;

 private:
  class GapRule;
  void run_round(GapRule& gap) const;

  const Design& design_;
  const FitOptions& options_;
  solver::Machine machine_;
  double rho_;
};

}  // namespace siadmm::fitting
