#pragma once

#include "study/recorded_run.hpp"

namespace siadmm::study {

/// |u - u*|^2 in the G-norm of the paper's iteration.
inline double g_norm_distance(const plan::Plan& plan, const solver::Point& point,
                              const solver::Point& solution) {
  const plan::Splitting& splitting = splitting_of(plan);
  const problem::Vector x = point.x - solution.x;
  const problem::Vector y = point.y - solution.y;
  return splitting.rho * (plan.model().constraint().x.matrix * x).squaredNorm() +
         x.dot(splitting.block(plan::Side::x).proximal * x) +
         y.dot(splitting.block(plan::Side::y).proximal * y) +
         (point.lambda - solution.lambda).squaredNorm() / (splitting.rho * splitting.gamma);
}

/// One range of a job that is solved to a tolerance without samples. Its replications are all the same, so it
/// solves once.
///
/// No reference solve comes first. If the job is measured, the solution is where the method goes on to after
/// it has stopped, so only the first and last observations have errors.
class DirectRun final : public RecordedRun {
 public:
  using MakeSolver = std::function<std::unique_ptr<solver::DirectSolver>()>;

  DirectRun(const Job& job, const MakeSolver& make_solver, plan::Range range, ObservationListener listener)
      : RecordedRun(job, range, std::move(listener)), solver_(make_solver()) {
    solver_->watcher = std::bind_front(&DirectRun::observe, this);
    record_.setup_seconds = clock_.lap();
  }

  bool proceed(const solver::Monitor& monitor) override {
    record_.finished = solver_->proceed(monitor);
    record_.within_tolerance = record_.finished && solver_->is_accepted();
    return record_.finished;
  }

  std::size_t iterations_done() const override { return solver_->iterations(); }
  void conclude(std::ostream& out) override {
    const std::size_t iterations = iterations_done();
    const solver::Point estimate = solver_->answer();
    keep(estimate);
    if (record_.within_tolerance) {
      const auto [solution, unique] = solver_->conclude(job_.measures());
      if (solution) measure_against(*solution, estimate);
      record_.findings.unique = unique;
    } else if (record_.finished) {
      record_.findings.violation = solver_->find_violation();
    }
    if (const problem::Vector* truth = truth_of(job_.model())) {
      for (std::uint64_t k = 0; k < record_.range.count; ++k)
        tally_truth(*truth, estimate.x, problem::to_std(estimate.y), record_.variants[0]);
    }
    record_.solve_seconds += clock_.lap();
    write_concluded(out, record_, iterations);
  }

 private:
  void write_state(std::ostream& out) override {
    const solver::DirectSolver::State state = solver_->state();
    write_record(out, record_, state.iterations, state.arrays.size(),
                 [&](std::size_t k) { return std::vector(state.arrays[k].begin(), state.arrays[k].end()); });
  }

  void read_state(std::istream& in) override {
    const std::vector<std::span<double>> arrays = solver_->state().arrays;
    solver_->restore(read_arrays(in, [&](std::size_t k, const std::vector<double>& values) {
      const bool fits = k < arrays.size() && arrays[k].size() == values.size();
      if (fits) std::ranges::copy(values, arrays[k].begin());
      return fits;
    }));
  }

  void observe(std::size_t iterations, const problem::Vector& x, const problem::Vector& y) {
    std::vector<Observation>& trajectory = record_.variants[0].trajectory;
    // A resumed run takes some iterations again.
    while (!trajectory.empty() && trajectory.back().iterations >= iterations) trajectory.pop_back();
    Observation& now = trajectory.emplace_back();
    now.iterations = iterations;
    now.seconds = seconds_after(iterations);
    now.residual = for_every_replication(job_.model().stated().shortfall(x, y).squaredNorm());
    listener_(now);
  }

  void keep(const solver::Point& estimate) {
    Findings& findings = record_.findings;
    findings.objective = job_.model().objective(estimate.x, estimate.y);
    findings.accuracy = solver_->accuracy();
    if (estimate.x.isZero(0) && estimate.y.isZero(0))
      findings.accuracy->objective_uncertainty = 0;  // it has no rounding
    VariantRecord& variant = record_.variants[0];
    variant.errors.assign(record_.range.count, NAN);
    if (job_.keeps_estimates) {
      findings.multiplier = problem::to_std(estimate.lambda);
      for (std::uint64_t k = 0; k < record_.range.count; ++k) {
        variant.x.insert(variant.x.end(), estimate.x.data(), estimate.x.data() + estimate.x.size());
        variant.y.insert(variant.y.end(), estimate.y.data(), estimate.y.data() + estimate.y.size());
      }
    } else {
      variant.y = leading_coordinates(problem::to_std(estimate.y), estimate.y.size());
    }
  }

  void measure_against(const solver::Point& solution, const solver::Point& estimate) {
    const problem::Model& model = job_.model();
    const double least = model.objective(solution.x, solution.y);
    VariantRecord& variant = record_.variants[0];
    const auto note = [&](Observation& observation, const solver::Point& point) {
      const problem::Vector& x = point.x;
      const problem::Vector& y = point.y;
      const double error =
          (x - solution.x).squaredNorm() + (model.has_one_estimate() ? 0 : (y - solution.y).squaredNorm());
      observation.error = for_every_replication(error);
      if (!std::isnan(least))
        observation.objective_gap = for_every_replication(model.objective(x, y) - least);
      if (job_.plan.splitting)
        observation.g_norm_error = for_every_replication(g_norm_distance(job_.plan, point, solution));
      return error;
    };
    note(variant.trajectory.front(), {0 * solution.x, 0 * solution.y, 0 * solution.lambda});
    variant.errors.assign(record_.range.count, note(variant.trajectory.back(), estimate));
    variant.tally = {solution.x.squaredNorm(), solution.y.squaredNorm(), least,
                     (solution.y.array() != 0).count()};
    const std::vector<double> y = problem::to_std(estimate.y);
    for (std::uint64_t k = 0; k < record_.range.count; ++k) tally_support(solution.y, y, variant.tally);
    if (!job_.keeps_estimates) return;
    record_.findings.x_solution = problem::to_std(solution.x);
    record_.findings.y_solution = problem::to_std(solution.y);
  }

  kernels::Moments for_every_replication(double value) const { return repeated(value, record_.range.count); }

  std::unique_ptr<solver::DirectSolver> solver_;
};

}  // namespace siadmm::study
