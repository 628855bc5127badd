#pragma once

#include "study/recorded_run.hpp"

namespace siadmm::study {

/// One range of a job that is solved to a tolerance without samples. Its replications are all the same, so it
/// solves once.
///
/// No reference solve comes first. If the job is measured, the solution is where the method goes on to after
/// it has stopped, so only the first and last observations have errors.
class DirectRun final : public RecordedRun {
 public:
  using MakeSolver = std::function<std::unique_ptr<solver::DirectSolver>()>;

  DirectRun(const Job& job, const MakeSolver& make_solver, plan::Range range, ObservationListener listener);

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return solver_->iterations(); }
  void conclude(std::ostream& out) override;

 private:
  void write_state(std::ostream& out) override;
  void read_state(std::istream& in) override;

  void observe(std::size_t iterations, const problem::Vector& x, const problem::Vector& y);
  void keep(const solver::Point& estimate);
  void measure_against(const solver::Point& solution, const solver::Point& estimate);
  kernels::Moments for_every_replication(double value) const { return repeated(value, record_.range.count); }

  std::unique_ptr<solver::DirectSolver> solver_;
};

}  // namespace siadmm::study
