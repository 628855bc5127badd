#pragma once

#include <mutex>

#include "fit/drawn/sample_average.hpp"
#include "study/recorded_run.hpp"

namespace siadmm::study {

/// One range of a job that minimises the sample average. Its state is the replications that are finished.
class AverageRun final : public RecordedRun {
 public:
  AverageRun(const Job& job, const plan::SampleAverage& method, plan::Range range,
             measure::Solutions& solutions, ObservationListener listener);

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return done_; }
  void conclude(std::ostream& out) override;

 private:
  void write_state(std::ostream& out) override;
  void read_state(std::istream& in) override;
  /// Adds an estimate's error and objective gap to the observation, and returns the error.
  double observe(std::size_t variant, const problem::Vector& estimate, Observation& observation);
  void conclude_variant(std::size_t variant);

  const plan::SampleAverage& method_;
  measure::Solutions& solutions_;
  fitting::DrawnLoss loss_;
  std::mutex mutex_;
  std::vector<std::vector<fitting::Minimiser>> answers_;  // by replication, and empty until it is finished
  std::atomic<std::size_t> done_ = 0;
};

}  // namespace siadmm::study
