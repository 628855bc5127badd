#include "study/recorded_run.hpp"

#include "study/adaptive_run.hpp"
#include "study/average_run.hpp"
#include "study/newton_run.hpp"
#include "study/range_run.hpp"

namespace siadmm::study {

RecordedRun::RecordedRun(const Job& job, plan::Range range, ObservationListener listener)
    : job_(job), listener_(std::move(listener)) {
  record_.range = range;
  record_.variants.resize(job.plan.variants.size());
}

void RecordedRun::save(std::ostream& out) {
  record_.solve_seconds += clock_.lap();
  write_state(out);
}

void RecordedRun::resume(std::istream& in) {
  Record history = read_record(in);
  read_state(in);
  history.setup_seconds += record_.setup_seconds + clock_.lap();
  record_ = std::move(history);
  listener_(record_.variants.at(0).trajectory.back());
}

std::unique_ptr<runner::Work> start_range(const Job& job, plan::Range range, measure::Solutions& solutions,
                                          ObservationListener listener) {
  if (const auto* method = std::get_if<plan::Adaptive>(&job.plan.method)) {
    if (!job.model().can().is_quadratic)
      return std::make_unique<NewtonRun>(job, *method, range, std::move(listener));
    return std::make_unique<AdaptiveRun>(job, *method, range, std::move(listener));
  }
  if (job.plan.is<plan::SampleAverage>())
    return std::make_unique<AverageRun>(job, range, solutions, std::move(listener));
  return std::make_unique<RangeRun>(job, range, solutions, std::move(listener));
}

}  // namespace siadmm::study
