#include "study/recorded_run.hpp"

#include "overloaded.hpp"
#include "solver/adaptive/solver.hpp"
#include "solver/newton/newton.hpp"
#include "study/average_run.hpp"
#include "study/batched_run.hpp"
#include "study/direct_run.hpp"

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
  using Run = std::unique_ptr<runner::Work>;
  const auto by = [&](const DirectRun::MakeSolver& make_solver) -> Run {
    return std::make_unique<DirectRun>(job, make_solver, range, std::move(listener));
  };
  const auto batched = [&](const plan::BatchedMethod* method) -> Run {
    return std::make_unique<BatchedRun>(job, *method, range, solutions, std::move(listener));
  };
  const auto direct = [&](const plan::DirectMethod* family) {
    return match(
        family->kind(),
        [&](const plan::Adaptive* method) {
          return by([&] {
            return std::make_unique<solver::adaptive::Solver>(job.model(), job.plan.tolerance.value(),
                                                              *method);
          });
        },
        [&](const plan::Newton* method) {
          return by([&] {
            return std::make_unique<solver::newton::Newton>(
                job.model(), job.plan.tolerance.value(),
                solver::newton::by_adaptive_method(method->of_a_step));
          });
        },
        [&](const plan::SampleAverage* method) -> Run {
          return std::make_unique<AverageRun>(job, *method, range, solutions, std::move(listener));
        });
  };
  return match(job.method().family(), batched, direct);
}

}  // namespace siadmm::study
