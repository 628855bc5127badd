#include "solver/table_step.hpp"

#include <numeric>

#include "overloaded.hpp"

namespace siadmm::solver {
namespace {

using problem::Dense, problem::Operator, problem::Vector;

/// A fit's table may be singular, so only rho counts towards the strong convexity.
plan::BlockPlan block_of_fits(Index size, double rho) {
  return {.proximal = {}, .h = Operator::identity(size, rho), .h_spectrum = {rho, rho}, .c = rho, .rule = {}};
}

}  // namespace

TableStep::TableStep(Workspace& workspace, const Dense& features, const plan::BlockPlan& block, Side side,
                     Index weight_columns)
    : workspace_(workspace),
      features_(features),
      host_h_(block.h),
      largest_h_(block.h_spectrum.max),
      strong_convexity_(block.c),
      side_(side),
      h_(workspace.upload(block.h)),
      cumulative_(workspace.backend().allocate(features.rows(), weight_columns)),
      correction_(workspace.difference(features.cols())),
      sum_(workspace.iterate(features.cols())) {}

TableStep::TableStep(Workspace& workspace, const problem::Loss& loss, const plan::BlockPlan& block, Side side)
    : TableStep(workspace, std::get<problem::TableRows>(loss.source).features, block, side, 1) {
  gradient_ = ByHessian{workspace.upload(loss.quadratic->hessian), workspace.upload(loss.quadratic->linear)};
  weigh(Dense::Constant(features_.rows(), 1, 2 / static_cast<double>(features_.rows())));
}

TableStep::TableStep(Workspace& workspace, const Dense& features, const Vector& target, bool intercept,
                     double rho)
    : TableStep(workspace, features, block_of_fits(features.cols(), rho), Side::x,
                workspace.batch().members()) {
  gradient_ = ByRows{{Operator::Form::dense, 0, workspace.upload(features)},
                     workspace.upload(target),
                     workspace.iterate(features.rows()),
                     workspace.iterate(features.rows()),
                     intercept ? workspace.iterate(1) : Array()};
}

// Drawing a row in proportion to weight * |row|^2 gives every step the same size, whatever the leverage. The
// rows are not centred for an intercept, which only adds a proximal term to the subproblem.
void TableStep::weigh(const Dense& weights) {
  if (const auto* rows = std::get_if<ByRows>(&gradient_))
    workspace_.backend().write(rows->weights, weights.data());
  const Vector squares = features_.rowwise().squaredNorm();
  const double length =
      pace_.emplace((weights.transpose() * squares).maxCoeff(), largest_h_, strong_convexity_).length;
  Dense cumulative = length * squares.asDiagonal() * weights;
  for (auto column : cumulative.colwise()) std::partial_sum(column.begin(), column.end(), column.begin());
  workspace_.backend().write(cumulative_, cumulative.data());
  const Vector to_unit = (squares.array() > 0).select(squares.array().rsqrt(), 0);
  loop_.emplace(workspace_.backend(),
                kernels::TableLoop{to_host_matrix(features_.transpose() * to_unit.asDiagonal()), cumulative_,
                                   side_, to_curvature(length * host_h_), correction_,
                                   workspace_.target(features_.cols()), sum_});
}

void TableStep::subtract_gradient(Array v, Array target) {
  match(
      gradient_,
      [&](const ByHessian& own) {
        workspace_.assign(target, {target, own.linear, {-1, own.hessian, v}});
      },
      [&](const ByRows& own) {
        workspace_.assign(own.residuals, {{own.features, v}, {-1, own.responses}});
        if (own.mean_residual.empty()) {
          workspace_.combine(own.residuals, {{1, own.residuals, own.weights}});
        } else {
          workspace_.assign(own.mean_residual, {});
          workspace_.backend().add_dot(own.mean_residual, 1, own.residuals, own.weights);
          workspace_.combine(own.residuals,
                             {{1, own.residuals, own.weights}, {-1, own.mean_residual, own.weights}});
        }
        workspace_.assign(target, {target, {-1, own.features.transposed(), own.residuals}});
      });
}

bool TableStep::solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) {
  subtract_gradient(current, target);
  workspace_.assign(target, {{pace_->length, target}, {-pace_->length, h_, current}});
  workspace_.assign(correction_, {});
  workspace_.assign(sum_, {});
  if (!loop_->run({1, draws.steps, draws.first_sample}, heartbeat)) return false;
  workspace_.assign(out, {current, {1 / static_cast<double>(std::max<Index>(draws.steps, 1)), sum_}});
  return true;
}

}  // namespace siadmm::solver
