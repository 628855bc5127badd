#include "study/exact_run.hpp"

namespace siadmm::study {
namespace {

/// |u - u*|^2 in the G-norm of the paper's iteration.
double g_norm_distance(const plan::Plan& plan, const Answer& point, const Answer& solution) {
  const plan::Splitting& splitting = splitting_of(plan);
  const problem::Vector x = point.x - solution.x;
  const problem::Vector y = point.y - solution.y;
  return splitting.rho * (plan.model().constraint().x.matrix * x).squaredNorm() +
         x.dot(splitting.block(plan::Side::x).proximal * x) +
         y.dot(splitting.block(plan::Side::y).proximal * y) +
         (point.lambda - solution.lambda).squaredNorm() / (splitting.rho * splitting.gamma);
}

}  // namespace

void ExactRun::observe(const solver::Position& position, const problem::Vector& x, const problem::Vector& y) {
  std::vector<Observation>& trajectory = record_.variants[0].trajectory;
  // A resumed run takes some iterations again.
  while (!trajectory.empty() && trajectory.back().iterations >= position.iterations) trajectory.pop_back();
  Observation& now = trajectory.emplace_back();
  now.iterations = position.iterations;
  now.seconds = seconds_at(position);
  now.residual = for_every_replication(job_.model().stated().shortfall(x, y).squaredNorm());
  listener_(now);
}

void ExactRun::keep(const Answer& estimate, const Accuracy& accuracy) {
  Findings& findings = record_.findings;
  findings.accuracy = accuracy;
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

void ExactRun::measure_against(const Answer& solution, const Answer& estimate) {
  const problem::Model& model = job_.model();
  const double least = model.objective(solution.x, solution.y);
  VariantRecord& variant = record_.variants[0];
  const auto note = [&](Observation& observation, const Answer& point) {
    const problem::Vector& x = point.x;
    const problem::Vector& y = point.y;
    const double error =
        (x - solution.x).squaredNorm() + (model.has_one_estimate() ? 0 : (y - solution.y).squaredNorm());
    observation.error = for_every_replication(error);
    if (!std::isnan(least)) observation.objective_gap = for_every_replication(model.objective(x, y) - least);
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

void ExactRun::finish(std::ostream& out, const Answer& estimate, std::size_t iterations) {
  if (const problem::Vector* truth = truth_of(job_.model())) {
    for (std::uint64_t k = 0; k < record_.range.count; ++k)
      tally_truth(*truth, estimate.x, problem::to_std(estimate.y), record_.variants[0]);
  }
  record_.solve_seconds += clock_.lap();
  write_concluded(out, record_, iterations);
}

}  // namespace siadmm::study
