#include "fit/admm_steps.hpp"

#include <numeric>

#include "solver/schedule.hpp"

namespace siadmm::fitting {
namespace {

using kernels::Array;

template <class Column>
Dense for_each_slot(Array array, std::span<const PendingFit> fits, const Column& column_of) {
  Dense values(array.rows, array.cols);
  for (Index slot = 0; slot < array.cols; ++slot)
    values.col(slot) = column_of(fits[std::min(slot, std::ssize(fits) - 1)]);
  return values;
}

}  // namespace

SlotLossStep::SlotLossStep(solver::Workspace& workspace, const Design& design, double rho)
    : workspace_(workspace),
      design_(design),
      rho_(rho),
      row_squares_(design.features.rowwise().squaredNorm()),
      features_{problem::Operator::Form::dense, 0, workspace.upload(design.features)},
      responses_(workspace.upload(design.target)),
      weights_(workspace.iterate(design.count())),
      cumulative_(workspace.iterate(design.count())),
      residuals_(workspace.iterate(design.count())),
      mean_residual_(workspace.iterate(1)),
      correction_(workspace.difference(design.size())),
      sum_(workspace.iterate(design.size())) {}

void SlotLossStep::load(std::span<const PendingFit> fits) {
  const Dense weights =
      for_each_slot(weights_, fits, [](const PendingFit& fit) { return fit.sample().weights(); });
  const solver::TablePace pace((weights.transpose() * row_squares_).maxCoeff(), rho_, rho_);
  length_ = pace.length;
  steps_ = pace.steps;
  Dense cumulative = length_ * row_squares_.asDiagonal() * weights;
  for (auto column : cumulative.colwise()) std::partial_sum(column.begin(), column.end(), column.begin());
  workspace_.backend().write(weights_, weights.data());
  workspace_.backend().write(cumulative_, cumulative.data());
  const Vector to_unit = (row_squares_.array() > 0).select(row_squares_.array().rsqrt(), 0);
  loop_.emplace(
      workspace_.backend(),
      kernels::TableLoop{solver::to_host_matrix(design_.features.transpose() * to_unit.asDiagonal()),
                         cumulative_, kernels::Side::x,
                         solver::to_curvature(problem::Operator::identity(design_.size(), length_ * rho_)),
                         correction_, workspace_.target(design_.size()), sum_});
}

bool SlotLossStep::solve(Array current, Array target, Array out, solver::Draws draws,
                         const solver::Heartbeat& heartbeat) {
  workspace_.assign(residuals_, {{features_, current}, {-1, responses_}});
  workspace_.assign(mean_residual_, {});
  if (design_.intercept) workspace_.backend().add_dot(mean_residual_, 1, residuals_, weights_);
  workspace_.combine(residuals_, {{1, residuals_, weights_}, {-1, mean_residual_, weights_}});
  workspace_.assign(target, {target, {-1, features_.transposed(), residuals_}});
  workspace_.assign(target, {{length_, target}, {-length_ * rho_, current}});
  workspace_.assign(correction_, {});
  workspace_.assign(sum_, {});
  if (!loop_->run({1, draws.steps, draws.first_sample}, heartbeat)) return false;
  workspace_.assign(out, {current, {1 / static_cast<double>(std::max<Index>(draws.steps, 1)), sum_}});
  return true;
}

SlotPenaltyStep::SlotPenaltyStep(solver::Workspace& workspace, const Design& design, double rho)
    : workspace_(workspace),
      step_(workspace.upload(Vector::Constant(1, 1 / rho))),
      elastic_net_{kernels::PenaltyKind::elastic_net, workspace.iterate(design.size()),
                   workspace.iterate(design.size())} {
  if (!design.positive) return;
  at_least_zero_ = {.kind = kernels::PenaltyKind::box,
                    .lower = workspace.upload(Vector::Zero(1)),
                    .upper = workspace.upload(Vector::Constant(1, HUGE_VAL))};
}

void SlotPenaltyStep::load(std::span<const PendingFit> fits) {
  const auto write = [&](Array array, Vector PenaltyWeights::*part) {
    workspace_.backend().write(
        array, for_each_slot(array, fits, [&](const PendingFit& fit) { return fit.penalty().*part; }).data());
  };
  write(elastic_net_.l1, &PenaltyWeights::l1);
  write(elastic_net_.l2, &PenaltyWeights::l2);
}

bool SlotPenaltyStep::solve(Array /*current*/, Array target, Array out, solver::Draws /*draws*/,
                            const solver::Heartbeat& /*heartbeat*/) {
  workspace_.combine(out, {{1, target, step_}});
  workspace_.backend().prox(out, elastic_net_, step_);
  if (at_least_zero_) workspace_.backend().prox(out, *at_least_zero_, step_);
  return true;
}

}  // namespace siadmm::fitting
