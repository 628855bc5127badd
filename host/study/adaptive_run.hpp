#pragma once

#include "solver/adaptive/solver.hpp"
#include "study/recorded_run.hpp"

namespace siadmm::study {

/// One range of a job that adapts. Its replications are all the same, so it solves once.
///
/// No reference solve comes first. If the job is measured, the solution is where the method goes on to after
/// it has stopped, so only the first and last observations have errors.
class AdaptiveRun final : public RecordedRun {
 public:
  AdaptiveRun(const Job& job, const plan::Adaptive& method, plan::Range range, ObservationListener listener);

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return solver_.iterations(); }
  void conclude(std::ostream& out) override;

 private:
  void write_state(std::ostream& out) override;
  void read_state(std::istream& in) override;
  void collect(const solver::Position& position) override;
  kernels::Moments for_every_replication(double value) const { return repeated(value, record_.range.count); }
  void measure_against(const problem::check::Point& solution, const problem::check::Point& estimate);
  problem::check::Point answer();

  bool keeps_rounding_dust_;
  solver::adaptive::Solver solver_;
};

}  // namespace siadmm::study
