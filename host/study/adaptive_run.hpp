#pragma once

#include "runner/runner.hpp"
#include "solver/adaptive/solver.hpp"
#include "study/record.hpp"

namespace siadmm::study {

/// One range of a job that adapts. Its replications are all the same, so it solves once.
///
/// No reference solve comes first. If the job is measured, the solution is where the method goes on to after
/// it has stopped, so only the first and last observations have errors.
class AdaptiveRun final : public runner::Work, solver::Watcher {
 public:
  AdaptiveRun(const Job& job, solver::Range range, std::function<void(const Observation&)> on_observation);

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return solver_.driver.position.iterations; }
  void resume(std::istream& in) override;
  void save(std::ostream& out) override;
  void conclude(std::ostream& out) override;

 private:
  void collect(const solver::Position& position) override;
  kernels::Moments for_every_replication(double value) const;
  void measure_against(const solver::adaptive::Answer& solution, const solver::adaptive::Answer& estimate);

  Stopwatch clock_;
  const Job& job_;
  std::function<void(const Observation&)> on_observation_;
  solver::adaptive::Solver solver_;
  Record record_;
};

}  // namespace siadmm::study
