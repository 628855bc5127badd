#include "solver/admm.hpp"

namespace siadmm::solver {

Admm::Admm(Workspace& workspace, const Constraint& constraint, const AdmmParameters& parameters,
           std::unique_ptr<Subproblem> x_step, std::unique_ptr<Subproblem> y_step)
    : workspace_(workspace),
      rho_(parameters.rho),
      gamma_(parameters.gamma),
      y_is_prox_(parameters.y_is_prox),
      pooled_(parameters.pooled),
      is_consensus_(constraint.host.is_consensus()),
      x_takes_prox_(parameters.x_takes_prox),
      x_{constraint.a, workspace.upload(parameters.p), std::move(x_step),
         workspace.iterate(parameters.p.rows()), workspace.upload_unless_zero(parameters.linear)},
      y_{constraint.b, workspace.upload(parameters.q), std::move(y_step),
         workspace.iterate(parameters.q.rows())},
      b_(constraint.right_side),
      lambda_(workspace.iterate(constraint.host.b.size())),
      next_y_(workspace.iterate(y_.value.rows)) {
  if (parameters.is_linearised) x_.coupled = workspace.iterate(lambda_.rows);
  if (x_takes_prox_ && !is_consensus_) x_estimate_ = workspace.iterate(x_.value.rows);
  if (!parameters.averaged) return;
  y_.average = workspace.iterate(y_.value.rows);
  if (!(y_is_prox_ && is_consensus_)) x_.average = workspace.iterate(x_.value.rows);
}

void Admm::start_from(Array x, Array y) {
  workspace_.assign(x_.value, {x});
  workspace_.assign(y_.value, {y});
  if (!x_.coupled.empty()) workspace_.assign(x_.coupled, {{x_.coupling, x_.value}});
}

bool Admm::advance(const Iteration& iteration, std::array<std::uint64_t, 2> drawn,
                   const Heartbeat& heartbeat) {
  const Array y_target = target_of(y_, x_, x_.value);
  if (!y_.step->solve(y_.value, y_target, next_y_,
                      {iteration.steps[1], drawn[1], iteration.share, iteration.head_start}, heartbeat))
    return false;

  const Array x_target = target_of(x_, y_, next_y_);
  if (!x_.step->solve(x_.value, x_target, x_.value,
                      {iteration.steps[0], drawn[0], iteration.share, iteration.head_start}, heartbeat))
    return false;
  std::swap(y_.value, next_y_);
  x_.step->commit();
  y_.step->commit();
  if (!x_.coupled.empty()) workspace_.assign(x_.coupled, {{x_.coupling, x_.value}});

  const double step = gamma_ * rho_;
  workspace_.assign(lambda_,
                    {lambda_, x_.times(-step, x_.value), {-step, y_.coupling, y_.value}, {step, b_}});

  fold_into_averages(iteration.share);
  return true;
}

Array Admm::target_of(const Block& own, const Block& other, Array other_value) {
  const Array shifted_multiplier = workspace_.difference(lambda_.rows);
  const Array target = workspace_.target(own.value.rows);
  workspace_.assign(shifted_multiplier,
                    {lambda_, other.times(-rho_, other_value), {rho_, b_}, {-rho_, own.coupled}});
  workspace_.assign(
      target, {{own.coupling.transposed(), shifted_multiplier}, {own.proximal, own.value}, {-1, own.linear}});
  return target;
}

// A mean of sparse vectors is not sparse. So for a penalty it is the y step's target that is averaged, and
// the prox is taken once, at the end.
void Admm::fold_into_averages(double share) {
  if (!x_.average.empty()) workspace_.assign(x_.average, {{1 - share, x_.average}, {share, x_.value}});
  if (y_.average.empty()) return;
  const Array latest = y_is_prox_ ? target_of(y_, x_, x_.value) : y_.value;
  workspace_.assign(y_.average, {{1 - share, y_.average}, {share, latest}});
}

// One more y step. For x = y it takes the pool's own gradient, its target less H x, as the multiplier.
Snapshot Admm::pooled_snapshot() {
  const Array target = is_consensus_ ? workspace_.target(y_.value.rows) : target_of(y_, x_, x_.value);
  if (is_consensus_) {
    workspace_.assign(
        target,
        {{2 * rho_, x_.value}, {-1, x_.step->state()[0]}, {x_.proximal, x_.value}, {y_.proximal, y_.value}});
    if (!x_.linear.empty()) workspace_.assign(target, {target, {-1, x_.linear}});
  }
  y_.step->solve(y_.value, target, next_y_, {}, {});
  return {x_.value, y_.value, lambda_, is_consensus_ ? next_y_ : x_.value, next_y_};
}

Array Admm::with_coordinates_of(Array y, Array x) {
  if (!x_takes_prox_) return x;
  const Array change = workspace_.difference(y.rows);
  workspace_.assign(change, {y, {-1, x_.coupling, x}});
  workspace_.assign(x_estimate_, {{x_.coupling.transposed(), change}});
  x_.step->complete_move(x_estimate_);
  workspace_.assign(x_estimate_, {x_estimate_, x});
  return x_estimate_;
}

Snapshot Admm::snapshot() {
  if (pooled_ && y_is_prox_) return pooled_snapshot();
  if (y_.average.empty() && !x_takes_prox_) return {x_.value, y_.value, lambda_, x_.value, y_.value};
  if (!y_is_prox_) return {x_.value, y_.value, lambda_, x_.average, y_.average};
  // The last y is a step behind x, so one more is taken.
  y_.step->solve(y_.value, y_.average.empty() ? target_of(y_, x_, x_.value) : y_.average, next_y_, {}, {});
  const Array x =
      is_consensus_ ? next_y_ : with_coordinates_of(next_y_, x_.average.empty() ? x_.value : x_.average);
  return {x_.value, y_.value, lambda_, x, next_y_};
}

std::vector<Array> Admm::state() {
  std::vector<Array> arrays{x_.value, y_.value, lambda_, x_.average, y_.average, x_.coupled};
  for (const Block* block : {&x_, &y_}) std::ranges::copy(block->step->state(), std::back_inserter(arrays));
  std::erase_if(arrays, [](const Array& array) { return array.empty(); });
  return arrays;
}

}  // namespace siadmm::solver
