#include "solver/table_step.hpp"

#include <numeric>

namespace siadmm::solver {
namespace {

double largest_trace(const WeightedRows& loss) {
  return (loss.weights.transpose() * loss.rows.features.rowwise().squaredNorm()).maxCoeff();
}

}  // namespace

TableStep::TableStep(Workspace& workspace, const WeightedRows& loss, const problem::Operator& h,
                     double largest_h, double strong_convexity, Side side)
    : workspace_(workspace),
      pace_(largest_trace(loss), largest_h, strong_convexity),
      h_(workspace.upload(h)),
      correction_(workspace.difference(h.rows())),
      sum_(workspace.iterate(h.rows())) {
  const problem::Dense& features = loss.rows.features;
  if (loss.quadratic != nullptr) {
    hessian_ = workspace.upload(loss.quadratic->hessian);
    linear_ = workspace.upload(loss.quadratic->linear);
  } else {
    features_ = {problem::Operator::Form::dense, 0, workspace.upload(features)};
    responses_ = workspace.upload(loss.rows.target);
    weights_ = workspace.upload(loss.weights);
    residuals_ = workspace.iterate(features.rows());
    if (loss.recentred) mean_residual_ = workspace.iterate(1);
  }

  // Drawing a row in proportion to weight * |row|^2 gives every step the same size, whatever the leverage.
  // The rows are not recentred, which only adds a proximal term to the subproblem.
  const problem::Vector squares = features.rowwise().squaredNorm();
  problem::Dense cumulative = pace_.length * squares.asDiagonal() * loss.weights;
  for (auto column : cumulative.colwise()) std::partial_sum(column.begin(), column.end(), column.begin());
  const problem::Vector to_unit = (squares.array() > 0).select(squares.array().rsqrt(), 0);
  loop_.emplace(workspace.backend(),
                kernels::TableLoop{to_host_matrix(features.transpose() * to_unit.asDiagonal()),
                                   workspace.upload(cumulative), side, to_curvature(pace_.length * h),
                                   correction_, workspace.target(h.rows()), sum_});
}

void TableStep::subtract_gradient(Array v, Array target) {
  if (residuals_.empty()) return workspace_.assign(target, {target, linear_, {-1, hessian_, v}});
  workspace_.assign(residuals_, {{features_, v}, {-1, responses_}});
  if (mean_residual_.empty()) {
    workspace_.combine(residuals_, {{1, residuals_, weights_}});
  } else {
    workspace_.assign(mean_residual_, {});
    workspace_.backend().add_dot(mean_residual_, 1, residuals_, weights_);
    workspace_.combine(residuals_, {{1, residuals_, weights_}, {-1, mean_residual_, weights_}});
  }
  workspace_.assign(target, {target, {-1, features_.transposed(), residuals_}});
}

bool TableStep::solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) {
  subtract_gradient(current, target);
  workspace_.assign(target, {{pace_.length, target}, {-pace_.length, h_, current}});
  workspace_.assign(correction_, {});
  workspace_.assign(sum_, {});
  if (!loop_->run({1, draws.steps, draws.first_sample}, heartbeat)) return false;
  workspace_.assign(out, {current, {1 / static_cast<double>(std::max<Index>(draws.steps, 1)), sum_}});
  return true;
}

}  // namespace siadmm::solver
