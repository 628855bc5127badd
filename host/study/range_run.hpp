#pragma once

#include "measure/error_meter.hpp"
#include "runner/runner.hpp"
#include "study/record.hpp"

namespace siadmm::study {

/// One range of a job: its solver, the meter if the job is measured, and the record of what they saw.
class RangeRun final : public runner::Work, solver::Watcher {
 public:
  /// `on_observation` hears of the first variant's newest.
  RangeRun(
      const Job& job, solver::Range range, measure::Solutions& solutions,
      std::function<void(const Observation&)> on_observation = [](const Observation& /*newest*/) {});

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return solver_.driver.position.iterations; }
  void resume(std::istream& in) override;
  void save(std::ostream& out) override;
  void conclude(std::ostream& out) override;

 private:
  void collect(const solver::Position& position) override;
  const measure::Solution* solution_to_check_by();

  Stopwatch clock_;
  measure::Solutions& solutions_;
  std::function<void(const Observation&)> on_observation_;
  solver::RangeSolver solver_;
  std::optional<measure::ErrorMeter> meter_;
  Record record_;
};

/// A RangeRun, or an AdaptiveRun if the job's plan adapts.
std::unique_ptr<runner::Work> start_range(
    const Job& job, solver::Range range, measure::Solutions& solutions,
    std::function<void(const Observation&)> on_observation = [](const Observation& /*newest*/) {});

}  // namespace siadmm::study
