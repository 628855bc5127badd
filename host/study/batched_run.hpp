#pragma once

#include "measure/drift_test.hpp"
#include "measure/error_meter.hpp"
#include "study/recorded_run.hpp"

namespace siadmm::study {

/// One range of a job: its solver, the meter if the job is measured, and the record of what they saw.
class BatchedRun final : public RecordedRun, private solver::Watcher {
 public:
  BatchedRun(const Job& job, const plan::BatchedMethod& method, plan::Range range,
             measure::Solutions& solutions, ObservationListener listener);

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return solver_.driver.position.iterations; }
  void conclude(std::ostream& out) override;

 private:
  void write_state(std::ostream& out) override;
  void read_state(std::istream& in) override;
  void collect(const solver::Position& position) override;
  std::vector<kernels::Array> arrays_to_save();
  const measure::Solution* solution_to_check_by();

  measure::Solutions& solutions_;
  solver::RangeSolver solver_;
  std::optional<measure::ErrorMeter> meter_;
  std::optional<measure::DriftTest> drift_;
};

}  // namespace siadmm::study
