#pragma once

#include "study/recorded_run.hpp"

namespace siadmm::study {

using Answer = problem::check::Point;

/// One range of a job that is solved to a tolerance without samples. Its replications are all the same, so it
/// solves once.
///
/// No reference solve comes first. If the job is measured, the solution is where the method goes on to after
/// it has stopped, so only the first and last observations have errors.
class ExactRun : public RecordedRun {
 protected:
  using RecordedRun::RecordedRun;

  void observe(const solver::Position& position, const problem::Vector& x, const problem::Vector& y);
  void keep(const Answer& estimate, const Accuracy& accuracy);
  void measure_against(const Answer& solution, const Answer& estimate);
  void finish(std::ostream& out, const Answer& estimate, std::size_t iterations);

 private:
  kernels::Moments for_every_replication(double value) const { return repeated(value, record_.range.count); }
};

}  // namespace siadmm::study
