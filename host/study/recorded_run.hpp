#pragma once

#include "measure/solution.hpp"
#include "runner/runner.hpp"
#include "study/record.hpp"

namespace siadmm::study {

/// Hears of the first variant's newest observation.
using ObservationListener = std::function<void(const Observation&)>;

/// One range of a job under way, with the record of what it has seen. It saves and resumes that record, and
/// the method's state after it.
class RecordedRun : public runner::Work {
 public:
  void resume(std::istream& in) final;
  void save(std::ostream& out) final;

 protected:
  RecordedRun(const Job& job, plan::Range range, ObservationListener listener);

  virtual void write_state(std::ostream& out) = 0;
  /// Leaves the method and its stopping rules where they were.
  virtual void read_state(std::istream& in) = 0;

  /// For an observation. The set-up is over when the first iteration starts.
  double seconds_after(std::size_t iterations) const {
    return iterations == 0 ? 0 : record_.solve_seconds + clock_.seconds();
  }

  Stopwatch clock_;
  const Job& job_;
  ObservationListener listener_;
  Record record_;
};

/// The run that suits the job's method.
std::unique_ptr<runner::Work> start_range(
    const Job& job, plan::Range range, measure::Solutions& solutions,
    ObservationListener listener = [](const Observation& /*newest*/) {});

}  // namespace siadmm::study
