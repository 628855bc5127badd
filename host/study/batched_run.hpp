#pragma once

#include "measure/convergence_check.hpp"
#include "measure/drift_test.hpp"
#include "measure/error_meter.hpp"
#include "siadmm/error.hpp"
#include "study/recorded_run.hpp"

namespace siadmm::study {

/// One range of a job: its solver, the meter if the job is measured, and the record of what they saw.
class BatchedRun final : public RecordedRun, private solver::Watcher {
 public:
  BatchedRun(const Job& job, const plan::BatchedMethod& method, plan::Range range,
             measure::Solutions& solutions, ObservationListener listener)
      : RecordedRun(job, range, std::move(listener)), solutions_(solutions), solver_(job, method, range) {
    if (job.measures()) {
      solutions.find_all(job.plan.variants, job.machine.placement.threads);
      solver_.driver.watchers.push_back(&meter_.emplace(solver_, solutions));
    }
    if (measure::DriftTest::suits(job.plan)) solver_.driver.watchers.push_back(&drift_.emplace(solver_));
    solver_.driver.watchers.push_back(this);
    solver_.driver.show();
    record_.setup_seconds = clock_.lap();
  }

  bool proceed(const solver::Monitor& monitor) override {
    record_.finished = solver_.proceed(monitor);
    record_.within_tolerance = solver_.residuals && solver_.residuals->is_within_tolerance();
    return record_.finished;
  }

  std::size_t iterations_done() const override { return solver_.driver.position.iterations; }
  void conclude(std::ostream& out) override {
    solver_.driver.show();
    const solver::Snapshot last = solver_.algorithm->snapshot();
    const std::vector<bool> abandoned = solver_.divergence.find_abandoned();
    const std::vector<double> errors = meter_ ? meter_->errors() : std::vector<double>(abandoned.size(), NAN);
    if (solver_.residuals) record_.findings.violation = solver_.residuals->find_violation();
    if (drift_ && record_.finished) record_.findings.drifts = drift_->scores();
    record_.solve_seconds += clock_.lap();
    std::optional<measure::ConvergenceCheck> check;
    if (const measure::Solution* solution = solution_to_check_by()) {
      record_.findings.unique = solution->unique;
      if (!job_.plan.tolerance) check.emplace(job_.plan, solver_.method, *solution);
    }
    record_.setup_seconds += clock_.lap();
    const problem::Vector* truth = truth_of(job_.model());
    for (std::size_t member = 0; member < errors.size(); ++member) {
      const std::size_t v = member / record_.range.count;
      VariantRecord& variant = record_.variants[v];
      const auto read = [&](kernels::Array all) {
        problem::Vector own = problem::Vector::Constant(all.rows, NAN);
        if (!abandoned[member])
          solver_.workspace.backend().read({all.data + member * all.rows, all.rows, 1}, own.data());
        return own;
      };
      const problem::Vector scaled_x =
          job_.keeps_estimates || check || truth != nullptr ? read(last.x_estimate) : problem::Vector();
      const problem::Vector scaled_y = read(last.y_estimate);
      if (check) record_.findings.excesses.push_back(check->excess(scaled_x, scaled_y));
      const std::vector<double> y = problem::to_std(job_.model().y_in_own_units(scaled_y));
      variant.errors.push_back(abandoned[member] ? HUGE_VAL : errors[member]);
      if (job_.keeps_estimates) {
        std::ranges::copy(problem::to_std(job_.model().x_in_own_units(scaled_x)),
                          std::back_inserter(variant.x));
        std::ranges::copy(y, std::back_inserter(variant.y));
      } else if (variant.errors.size() == 1) {
        variant.y = leading_coordinates(y, y.size());
      }
      if (meter_) {
        const measure::Solution& s = solutions_.of(job_.plan.variants[v]);
        if (variant.errors.size() == 1)
          variant.tally = {s.x.squaredNorm(), s.y.squaredNorm(), s.objective, (s.y.array() != 0).count()};
        tally_support(s.y, y, variant.tally);
      }
      if (truth != nullptr) tally_truth(*truth, job_.model().x_in_own_units(scaled_x), y, variant);
    }
    record_.solve_seconds += clock_.lap();
    write_concluded(out, record_, iterations_done());
  }

 private:
  void write_state(std::ostream& out) override {
    const std::vector<kernels::Array> state = arrays_to_save();
    write_record(out, record_, iterations_done(), state.size(),
                 [&](std::size_t k) { return solver_.workspace.read(state[k]); });
  }

  void read_state(std::istream& in) override {
    const std::vector<kernels::Array> state = arrays_to_save();
    const std::uint64_t iterations = read_arrays(in, [&](std::size_t k, const std::vector<double>& values) {
      const bool fits = k < state.size() && state[k].size() == std::ssize(values);
      if (fits) solver_.workspace.backend().write(state[k], values.data());
      return fits;
    });
    if (iterations > job_.plan.iterations.size()) refuse_shape_of_checkpoint();
    for (std::uint64_t k = 0; k < iterations; ++k) solver_.driver.position.pass(job_.plan.iterations[k]);
    solver_.driver.show();  // for the rules; the history replaces what is recorded here
  }

  void collect(const solver::Position& position) override {
    const solver::DivergenceRule& seen = solver_.divergence;
    for (std::size_t v = 0; v < record_.variants.size(); ++v) {
      std::vector<Observation>& trajectory = record_.variants[v].trajectory;
      if (!trajectory.empty() && trajectory.back().iterations >= position.iterations) continue;
      Observation& now = trajectory.emplace_back();
      now = {position.iterations,
             {},
             {},
             {},
             seen.residual[v],
             seen.diverged[v].beyond,
             seen.abandoned[v].beyond,
             seconds_after(position.iterations)};
      if (meter_)
        std::tie(now.error, now.g_norm_error, now.objective_gap) =
            std::tie(meter_->error[v], meter_->g_norm_error[v], meter_->objective_gap[v]);
    }
    listener_(record_.variants[0].trajectory.back());
  }

  std::vector<kernels::Array> arrays_to_save() {
    std::vector<kernels::Array> arrays = solver_.state();
    if (drift_) std::ranges::copy(drift_->state(), std::back_inserter(arrays));
    return arrays;
  }

  // The constants of the paper's problems say whether they have converged. Any other is checked against its
  // solution.
  const measure::Solution* solution_to_check_by() {
    const bool is_known = job_.model().is_built_in() && (job_.model().can().is_quadratic || !meter_);
    if (is_known || job_.plan.variants.size() > 1 || !job_.model().can().has_known_solution ||
        !record_.finished || !job_.doubt.empty() || (!meter_ && !job_.method().traits().draws_samples))
      return nullptr;
    try {
      return &solutions_.of(job_.model());
    } catch (const InvalidInput&) {  // the run is worth more than its check
      record_.findings.excesses.assign(record_.range.count, NAN);
      return nullptr;
    }
  }

  measure::Solutions& solutions_;
  solver::RangeSolver solver_;
  std::optional<measure::ErrorMeter> meter_;
  std::optional<measure::DriftTest> drift_;
};

}  // namespace siadmm::study
