#include "measure/error_meter.hpp"

#include "parallel.hpp"

namespace siadmm::measure {
namespace {

/// Whether x gives y, at which the penalty is finite. The objective is then that of a feasible point, and
/// never below the optimum.
bool x_gives_y(const Model& model) {
  return model.has_one_estimate() || (model.penalty() != nullptr && model.penalty()->can().makes_zeros &&
                                      model.stated().b.is_invertible_diagonal());
}

}  // namespace

std::vector<double> objective_gaps(solver::RangeSolver& solver, Solutions& solutions,
                                   const solver::Snapshot& now) {
  constexpr double kWorkOfAMember = 2e5;
  const std::vector<Model>& variants = solver.job.plan.variants;
  const problem::Statement& stated = variants[0].stated();
  const bool finds_y = x_gives_y(variants[0]);
  const std::vector<double> all_x = solver.workspace.read(now.x_estimate);
  const std::vector<double> all_y = finds_y ? std::vector<double>() : solver.workspace.read(now.y_estimate);
  std::vector<double> least;
  least.reserve(variants.size());
  for (const Model& model : variants) least.push_back(solutions.of(model).objective);

  const kernels::Batch& batch = solver.workspace.batch();
  std::vector<double> gaps(batch.members());
  const int threads =
      threads_for(kWorkOfAMember * static_cast<double>(gaps.size()), solver.job.machine.placement.threads);
  in_parallel(0, batch.members(), threads, [&](Index member) {
    const Vector x = Vector::Map(all_x.data() + member * stated.a.cols(), stated.a.cols());
    const Vector y =
        finds_y ? Vector((stated.right_side - stated.a * x).cwiseQuotient(stated.b.diagonal_entries()))
                : Vector(Vector::Map(all_y.data() + member * stated.b.cols(), stated.b.cols()));
    gaps[member] = variants[member / batch.replications].objective(x, y) - least[member / batch.replications];
  });
  return gaps;
}

}  // namespace siadmm::measure
