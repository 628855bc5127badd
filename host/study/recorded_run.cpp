#include "study/recorded_run.hpp"

#include "fit/table_newton.hpp"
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
  record_.findings.resize(job.plan.variants.size());
}

void RecordedRun::save(std::ostream& out) {
  record_.solve_seconds += clock_.lap();
  write_state(out);
}

void RecordedRun::resume(std::istream& in) {
  Record history = read_record(in);
  read_state(in);
  history.setup_seconds += record_.setup_seconds + clock_.lap();
  history.findings.resize(history.variants.size());
  record_ = std::move(history);
  listener_(record_.variants.at(0).trajectory.back());
}

std::unique_ptr<runner::Work> start_range(const Job& job, plan::Range range, measure::Solutions& solutions,
                                          ObservationListener listener) {
  using Run = std::unique_ptr<runner::Work>;
  const Stopwatch clock;
  const auto by = [&](DirectRun::MakeSolver make_solver) -> Run {
    return std::make_unique<DirectRun>(job, std::move(make_solver), range, std::move(listener),
                                       clock.seconds());
  };
  const auto batched = [&](const plan::BatchedMethod* method) -> Run {
    return std::make_unique<BatchedRun>(job, *method, range, solutions, std::move(listener));
  };
  const auto direct = [&](const plan::DirectMethod* family) {
    return match(
        family->kind(),
        [&](const plan::Adaptive* method) {
          return by([&job, method](const problem::Model& model) {
            return std::make_unique<solver::adaptive::Solver>(model, job.plan.tolerance.value(), *method);
          });
        },
        [&](const plan::Newton* method) {
          const double tol = job.plan.tolerance.value();
          if (method->by_descent) {
            return by([=, path = std::make_shared<fitting::NewtonPath>(job.model().stated().f)](
                          const problem::Model& model) {
              return fitting::solver_by_descent(model, tol, path, method->of_a_step);
            });
          }
          return by([=](const problem::Model& model) {
            return solver::newton::make_solver(model, tol,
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
