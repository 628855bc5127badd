#pragma once

#include "measure/convergence_check.hpp"
#include "measure/drift_test.hpp"
#include "measure/error_meter.hpp"
#include "problem/factor_cost.hpp"
#include "siadmm/error.hpp"
#include "study/recorded_run.hpp"
#include "study/truth.hpp"

namespace siadmm::study {

/// One range of a job: its solver, the meter if the job is measured, and the record of what they saw.
class BatchedRun final : public RecordedRun, private solver::Watcher {
 public:
  BatchedRun(const Job& job, const plan::BatchedMethod& method, plan::Range range,
             measure::Solutions& solutions, ObservationListener listener)
      : RecordedRun(job, range, std::move(listener)), solutions_(solutions), solver_(job, method, range) {
    if (measure::DriftTest::suits(job.plan)) solver_.driver.watchers.push_back(&drift_.emplace(solver_));
    solver_.driver.watchers.push_back(this);
    solver_.driver.show();
    record_.setup_seconds = clock_.lap();
  }

  bool set_up(const solver::Monitor& monitor) override {
    const double first = share_of_exact_solve();
    return !job_.measures() || meter_ ||
           start_meter([&](double fraction) { return monitor(first * fraction); });
  }

  bool proceed(const solver::Monitor& monitor) override {
    if (!set_up(monitor)) return false;
    const double first = share_of_exact_solve();
    record_.finished =
        solver_.proceed([&](double fraction) { return monitor(std::lerp(first, 1, fraction)); });
    record_.within_tolerance = solver_.residuals && solver_.residuals->is_within_tolerance();
    return record_.finished;
  }

  std::size_t iterations_done() const override { return solver_.driver.position.iterations; }
  void conclude(std::ostream& out) override {
    solver_.driver.show();
    const solver::Snapshot last = solver_.algorithm->snapshot();
    Findings& findings = record_.findings[0];
    const std::vector<bool> abandoned = solver_.divergence.find_abandoned();
    const std::vector<double> errors = meter_ ? meter_->errors() : std::vector<double>(abandoned.size(), NAN);
    if (solver_.residuals) findings.violation = solver_.residuals->find_violation();
    if (drift_ && record_.finished) findings.drifts = drift_->scores();
    record_.solve_seconds += clock_.lap();
    std::vector<std::optional<measure::ConvergenceCheck>> checks(record_.variants.size());
    for (std::size_t v = 0; v < checks.size(); ++v) {
      const measure::Solution* solution = solution_to_check_by(v);
      if (solution == nullptr) continue;
      if (!job_.model().is_built_in() || !job_.model().can().is_quadratic)
        record_.findings[v].unique = solution->unique;
      if (!job_.plan.tolerance && !job_.plan.samples_needed)
        checks[v].emplace(job_.plan, job_.plan.variants[v], solver_.method, *solution);
    }
    if (job_.model().stated().f.is_table() || job_.plan.measures.objective_by_samples) keep_objectives(last);
    if (job_.plan.measures.by_objective && record_.finished) keep_accuracies(last);
    const problem::Vector* truth = measure::truth_of(job_.model());
    const std::vector<measure::TruthScore> scores =
        truth != nullptr ? measure::truth_scores(solver_, last) : std::vector<measure::TruthScore>();
    record_.setup_seconds += clock_.lap();
    problem::Vector x, own_y;  // shared by the members, since fresh memory is slow to touch
    std::vector<double> y;
    for (std::size_t member = 0; member < errors.size(); ++member) {
      const std::size_t v = member / record_.range.count;
      const std::optional<measure::ConvergenceCheck>& check = checks[v];
      VariantRecord& variant = record_.variants[v];
      const auto read = [&](kernels::Array all, problem::Vector& own) {
        own.resize(all.rows);
        if (abandoned[member]) {
          own.setConstant(NAN);
        } else {
          solver_.workspace.backend().read({all.data + member * all.rows, all.rows, 1}, own.data());
        }
      };
      if (job_.keeps_estimates || check || truth != nullptr) read(last.x_estimate, x);
      read(last.y_estimate, own_y);
      if (check) record_.findings[v].excesses.push_back(check->excess(x, own_y));
      x = job_.model().x_in_own_units(std::move(x));
      own_y = job_.model().y_in_own_units(std::move(own_y));
      y.assign(own_y.data(), own_y.data() + own_y.size());
      variant.errors.push_back(abandoned[member] ? HUGE_VAL : errors[member]);
      if (job_.keeps_estimates) {
        variant.x.insert(variant.x.end(), x.data(), x.data() + x.size());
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
      if (truth != nullptr) tally_truth(*truth, scores[member], x, y, variant);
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

  double share_of_exact_solve() const {
    const double exact =
        job_.measures() ? job_.plan.measures.seconds * static_cast<double>(record_.variants.size()) : 0;
    return exact == 0
               ? 0
               : exact / (exact + job_.cost(record_.range.count) / plan::cost_a_second(job_.plan.precision));
  }

  /// Finds the solutions, and measures the batch as it stands. Returns false if the monitor interrupts it.
  bool start_meter(const solver::Monitor& monitor) {
    const bool is_found = solutions_.find_all(job_.plan.variants, job_.machine.placement.threads, monitor);
    if (is_found) {
      std::vector<solver::Watcher*>& watchers = solver_.driver.watchers;
      watchers.insert(watchers.begin(), &meter_.emplace(solver_, solutions_));
      if (job_.plan.measures.by_objective || job_.plan.measures.solution_samples > 0)
        watchers.insert(watchers.begin(), &pause_);
      record_.setup_seconds += clock_.lap();
      for (VariantRecord& variant : record_.variants) {
        if (iterations_done() == 0) variant.trajectory.clear();
      }
      solver_.driver.show();
    }
    record_.setup_seconds += clock_.lap();
    return is_found;
  }

  void keep_objectives(const solver::Snapshot& last) {
    const std::vector<double> objectives =
        !job_.plan.measures.objective_by_samples  ? measure::objectives(solver_, last)
        : meter_ && !meter_->objectives().empty() ? meter_->objectives()
                                                  : measure::SampledObjective(solver_, nullptr).of(last);
    for (std::size_t member = 0; member < objectives.size(); ++member)
      record_.variants[member / record_.range.count].objectives.push_back(objectives[member]);
  }

  void keep_accuracies(const solver::Snapshot& last) {
    const problem::Statement& stated = job_.model().stated();
    for (std::size_t v = 0; v < record_.variants.size(); ++v) {
      if (meter_) record_.findings[v].unique = solutions_.of(job_.plan.variants[v]).unique;
      if (stated.f.is_held_by_ridge() && stated.b.is_invertible_diagonal()) record_.findings[v].unique = true;
    }
    if (last.lambda.empty()) return;
    const std::vector<solver::Accuracy> accuracies = measure::accuracies(solver_, last);
    for (std::size_t member = 0; member < accuracies.size(); ++member) {
      std::optional<solver::Accuracy>& worst = record_.findings[member / record_.range.count].accuracy;
      worst = worse_of(worst.value_or(accuracies[member]), accuracies[member]);
    }
  }

  void queue(const solver::Snapshot& now) override {
    if (!job_.model().stated().test) return;
    pause_.queue(now);
    scores_ = measure::test_scores(solver_, now);
  }

  void collect(const solver::Position& position) override {
    if (std::exchange(pause_.is_on, false)) record_.setup_seconds += clock_.lap();
    const solver::DivergenceRule& seen = solver_.divergence;
    bool is_new = false;
    for (std::size_t v = 0; v < record_.variants.size(); ++v) {
      std::vector<Observation>& trajectory = record_.variants[v].trajectory;
      if (!trajectory.empty() && trajectory.back().iterations >= position.iterations) continue;
      is_new = true;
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
      for (std::size_t r = 0; !scores_.empty() && r < record_.range.count; ++r)
        add_test_score(scores_[v * record_.range.count + r], 1, now);
    }
    if (is_new && meter_ && job_.plan.measures.target)
      note_arrivals(*job_.plan.measures.target, position.iterations);
    listener_(record_.variants[0].trajectory.back());
  }

  void note_arrivals(double target, std::size_t iterations) {
    const std::vector<double> distances =
        job_.model().stated().f.is_table() ? meter_->gaps() : meter_->errors();
    for (std::size_t member = 0; member < distances.size(); ++member) {
      std::vector<double>& own = record_.variants[member / record_.range.count].arrivals;
      own.resize(record_.range.count, HUGE_VAL);
      double& first = own[member % record_.range.count];
      if (std::abs(distances[member]) <= target) first = std::min(first, static_cast<double>(iterations));
    }
  }

  std::vector<kernels::Array> arrays_to_save() {
    std::vector<kernels::Array> arrays = solver_.state();
    if (drift_) std::ranges::copy(drift_->state(), std::back_inserter(arrays));
    return arrays;
  }

  // A run that is not measured is checked too, if its solution is quick to find. The constants of the paper's
  // problems say enough of a run from 0.
  const measure::Solution* solution_to_check_by(std::size_t variant) {
    const problem::Model& model = job_.plan.variants[variant];
    if (!model.can().has_known_solution || !record_.finished || !job_.doubt.empty() ||
        job_.plan.measures.by_objective)
      return nullptr;
    if (meter_) return &solutions_.of(model);
    const bool is_brief = model.is_built_in() ? model.x_size() <= kLargestBriefInstance
                                              : model.seconds_to_solve() <= problem::kBriefExactSolve;
    if (!job_.method().traits().draws_samples ||
        (model.is_built_in() && (job_.plan.start.size() == 0 || !is_brief)))
      return nullptr;
    try {
      if (is_brief) return &solutions_.of(model);
    } catch (const InvalidInput&) {  // NOLINT(bugprone-empty-catch): the run is worth more than its check
    }
    record_.findings[variant].excesses.assign(record_.range.count, NAN);
    return nullptr;
  }

  /// To measure on a table takes about as long as a pass of steps, so the solver's clock stops for it.
  struct Pause final : solver::Watcher {
    explicit Pause(BatchedRun& own) : run(own) {}

    void queue(const solver::Snapshot& /*now*/) override {
      if (std::exchange(is_on, true)) return;
      run.solver_.workspace.backend().wait();
      run.record_.solve_seconds += run.clock_.lap();
    }

    BatchedRun& run;
    bool is_on = false;
  };

  static constexpr Index kLargestBriefInstance = 1000;

  Pause pause_{*this};
  std::vector<measure::TestScore> scores_;  // of each member, when last watched
  measure::Solutions& solutions_;
  solver::RangeSolver solver_;
  std::optional<measure::ErrorMeter> meter_;
  std::optional<measure::DriftTest> drift_;
};

}  // namespace siadmm::study
