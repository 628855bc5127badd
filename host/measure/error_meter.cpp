#include "measure/error_meter.hpp"
#include "measure/table_meter.hpp"

namespace siadmm::measure {
namespace {

using solver::Job, solver::Side, solver::Workspace;

bool has_hessians(const Model& model) { return model.can().is_quadratic && model.f().quadratic; }

/// The CPU has the estimates at hand, and keeps the rounding of earlier releases.
bool takes_objective_on_card(const Job& job) {
  const Model& model = job.model();
  return job.machine.is_gpu() && !has_hessians(model) &&
         (model.can().has_known_solution || job.plan.measures.objective_by_samples) &&
         ObjectiveMeter::suits(model);
}

/// A column for each variant; empty if the vectors are.
template <class Pick>
Array upload_by_variant(Workspace& workspace, const Job& job, const Pick& pick) {
  Dense columns;
  for (Index v = 0; v < std::ssize(job.plan.variants); ++v) {
    const Vector column = pick(job.plan.variants[v]);
    if (column.size() == 0) return {};
    columns.resize(column.size(), std::ssize(job.plan.variants));
    columns.col(v) = column;
  }
  return workspace.upload(columns);
}

}  // namespace

ErrorMeter::ErrorMeter(solver::RangeSolver& solver, Solutions& solutions)
    : error(solver.job.plan.variants.size()),
      g_norm_error(error),
      objective_gap(error),
      solver_(solver),
      workspace_(solver.workspace),
      penalty_(solver.penalty),
      one_estimate_(solver.job.model().has_one_estimate()),

      x_(block_for(solver.job, solutions, Side::x)),
      y_(block_for(solver.job, solutions, Side::y)),
      lambda_solution_(
          upload_by_variant(workspace_, solver.job, [&](const Model& m) { return solutions.of(m).lambda; })),
      errors_(workspace_.iterate(1)),
      g_norm_errors_(workspace_.iterate(1)),
      objective_gaps_(workspace_.iterate(1)) {
  if (!std::isnan(solutions.of(solver.job.model()).objective) &&
      solver.job.plan.measures.objective_by_samples)
    sampled_.emplace(solver, &solutions.of(solver.job.model()));
  for (const Model& model : solver.job.plan.variants)
    least_objectives_.push_back(solutions.of(model).objective);
  if (takes_objective_on_card(solver.job)) on_card_.emplace(solver);
  gap_origin_ = upload_by_variant(workspace_, solver.job, [&](const Model& m) {
    if (std::isnan(solutions.of(m).objective)) return Vector::Constant(1, NAN);
    return Vector::Constant(1, m.penalty() != nullptr ? -m.penalty()->value(solutions.of(m).y) : 0);
  });
}

ErrorMeter::Block ErrorMeter::block_for(const Job& job, Solutions& solutions, Side side) {
  const auto own = [&](const Model& m) { return side == Side::x ? solutions.of(m).x : solutions.of(m).y; };
  Block block{upload_by_variant(workspace_, job, own)};
  if (const auto& splitting = job.plan.splitting)
    block.weight =
        workspace_.upload(side == Side::x ? splitting->block(side).h : splitting->block(side).proximal);
  if (const problem::Scaling* scaling = job.model().scaling())
    block.units = workspace_.upload(
        problem::Operator::diagonal((side == Side::x ? scaling->x : scaling->y).cwiseAbs2()));
  const auto implied_here = side == Side::x ? plan::FeasiblePoint::x_from_y : plan::FeasiblePoint::y_from_x;
  if (job.plan.measures.objective_at == implied_here &&
      (has_hessians(job.model()) || takes_objective_on_card(job))) {
    const problem::Statement& s = job.model().stated();
    const Vector inverse = (side == Side::x ? s.a : s.b).diagonal_entries().cwiseInverse();
    const problem::Operator& other = side == Side::x ? s.b : s.a;
    block.implied = workspace_.iterate(inverse.size());
    block.of_other = workspace_.upload(other.scaled(-inverse, Vector::Ones(other.cols())));
    block.offset = workspace_.upload_unless_zero(inverse.cwiseProduct(s.right_side));
  }
  const problem::Loss* loss = plan::loss_of(job.model(), side);
  if (loss != nullptr && has_hessians(job.model())) {
    block.hessian = workspace_.upload(loss->quadratic->hessian);
    block.gradient = upload_by_variant(workspace_, job, [&](const Model& m) {
      Vector gradient = loss->quadratic->hessian * own(m) - loss->quadratic->linear;
      if (side == Side::x && m.stated().has_linear_term()) gradient += m.stated().linear;
      return gradient;
    });
  }
  return block;
}

Array ErrorMeter::offset_from(Array solution, Array v) {
  const Array offset = workspace_.difference(v.rows);
  workspace_.assign(offset, {v, {-1, solution}});
  return offset;
}

void ErrorMeter::add_form(Array totals, double scale, const Map& form, Array offset) {
  if (form.form == problem::Operator::Form::scalar) {
    return workspace_.backend().add_dot(totals, scale * form.shift, offset, offset);
  }
  const Array product = workspace_.target(offset.rows);
  workspace_.assign(product, {{form, offset}});
  workspace_.backend().add_dot(totals, scale, offset, product);
}

// The gap is expanded around the solution, so a small one is not lost beside a large objective.
Array ErrorMeter::add_estimate(const Block& block, Array estimate, Array other, bool counts_in_error) {
  if (!block.implied.empty()) workspace_.assign(block.implied, {{block.of_other, other}, block.offset});
  const Array feasible = block.implied.empty() ? estimate : block.implied;
  if (block.solution.empty() || (!counts_in_error && block.gradient.empty())) return feasible;
  const Array offset = offset_from(block.solution, estimate);
  if (counts_in_error) add_form(errors_, 1, block.units, offset);
  if (block.gradient.empty()) return feasible;
  if (!block.implied.empty()) offset_from(block.solution, feasible);
  add_form(objective_gaps_, 0.5, block.hessian, offset);
  workspace_.backend().add_dot(objective_gaps_, 1, offset, block.gradient);
  return feasible;
}

std::vector<double> ErrorMeter::find_objectives(const solver::Snapshot& now, Array x, Array y) {
  if (!on_card_) return sampled_ ? sampled_->of(now) : measure::objectives(solver_, now);
  std::vector<double> all = on_card_->objectives(x, y);
  if (sampled_) std::ranges::transform(all, sampled_->costs_at(x, y), all.begin(), std::plus());
  return all;
}

void ErrorMeter::queue(const solver::Snapshot& now) {
  kernels::Backend& backend = workspace_.backend();
  for (const Array totals : {errors_, g_norm_errors_}) workspace_.assign(totals, {});
  workspace_.assign(objective_gaps_, {gap_origin_});
  const Array x = add_estimate(x_, now.x_estimate, now.y_estimate, true);
  const Array y = add_estimate(y_, now.y_estimate, now.x_estimate, !one_estimate_);
  if (penalty_) backend.add_penalty(objective_gaps_, *penalty_, one_estimate_ ? now.x_estimate : y);
  if (const Model& model = solver_.job.model();
      sampled_ || (!has_hessians(model) && model.can().has_known_solution)) {
    std::vector<double> gaps = objectives_ = find_objectives(now, x, y);
    for (Index member = 0; member < std::ssize(gaps); ++member)
      gaps[member] -= least_objectives_[member / workspace_.batch().replications];
    backend.write(objective_gaps_, gaps.data());
  }
  backend.moments(errors_, solver::kLargestSquarable, error);
  if (lambda_solution_.empty()) return;
  backend.moments(objective_gaps_, solver::kLargestSquarable, objective_gap);
  const std::optional<plan::Splitting>& splitting = solver_.job.plan.splitting;
  if (!splitting) return;

  add_form(g_norm_errors_, 1, x_.weight, offset_from(x_.solution, now.x));
  if (!y_.weight.is_zero()) add_form(g_norm_errors_, 1, y_.weight, offset_from(y_.solution, now.y));
  if (!now.lambda.empty())
    add_form(g_norm_errors_, 1 / (splitting->rho * splitting->gamma), {},
             offset_from(lambda_solution_, now.lambda));
  backend.moments(g_norm_errors_, solver::kLargestSquarable, g_norm_error);
}

}  // namespace siadmm::measure
