#pragma once

#include "solver/adaptive/solver.hpp"
#include "study/exact_run.hpp"

namespace siadmm::study {

/// By the adaptive method, for quadratic losses.
class AdaptiveRun final : public ExactRun {
 public:
  AdaptiveRun(const Job& job, const plan::Adaptive& method, plan::Range range, ObservationListener listener);

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return solver_.iterations(); }
  void conclude(std::ostream& out) override;

 private:
  void write_state(std::ostream& out) override;
  void read_state(std::istream& in) override;
  void collect(const solver::Position& position) override;
  Answer answer();

  bool keeps_rounding_dust_;
  solver::adaptive::Solver solver_;
};

}  // namespace siadmm::study
