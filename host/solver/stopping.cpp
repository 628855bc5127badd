#include "solver/stopping.hpp"

#include <limits>
#include <utility>

namespace siadmm::solver {

// A member's excess is its estimates' squared size plus its squared residual, over a size that is typical of
// the problem. Sound runs of the paper's methods pass through a large excess early on, so only a far larger
// one ends a replication for good.
constexpr double kDivergedExcess = 1e4;
constexpr double kAbandonedExcess = 1e20;

DivergenceRule::DivergenceRule(Workspace& workspace, const Constraint& constraint,
                               const problem::Model& model)
    : residual(workspace.batch().variants),
      diverged(residual),
      abandoned(residual),
      workspace_(workspace),
      constraint_(constraint),
      one_estimate_(model.has_one_estimate()),
      typical_size_(model.typical_squared_size()),
      row_units_(workspace.upload(constraint.host.row_units)),
      residuals_(workspace.iterate(1)),
      reported_(row_units_.empty() ? residuals_ : workspace.iterate(1)),
      excess_(workspace.iterate(1)),
      excess_so_far_(workspace.iterate(1)) {}

void DivergenceRule::queue(const Snapshot& now) {
  kernels::Backend& backend = workspace_.backend();
  const problem::Constraint& c = constraint_.host;
  const Array shortfall = workspace_.difference(c.b.size());
  workspace_.assign(shortfall,
                    {{constraint_.a, now.x}, {constraint_.b, now.y}, {-1, constraint_.right_side}});
  workspace_.assign(residuals_, {});
  backend.add_dot(residuals_, 1, shortfall, shortfall);
  if (!row_units_.empty()) {
    workspace_.combine(shortfall, {{1, shortfall, row_units_}});
    workspace_.assign(reported_, {});
    backend.add_dot(reported_, 1, shortfall, shortfall);
  }

  workspace_.assign(excess_, {{1 / ((c.x.spectrum.max + c.y.spectrum.max) * typical_size_), residuals_}});
  backend.add_dot(excess_, 1 / typical_size_, now.x_estimate, now.x_estimate);
  if (!one_estimate_) backend.add_dot(excess_, 1 / typical_size_, now.y_estimate, now.y_estimate);
  if (std::exchange(is_new_, false)) workspace_.assign(excess_so_far_, {excess_so_far_, excess_});
  workspace_.assign(excess_, {excess_, {kDivergedExcess / kAbandonedExcess, excess_so_far_}});
  backend.moments(reported_, kLargestSquarable, residual);
  backend.moments(excess_, kDivergedExcess, diverged);
  backend.moments(excess_so_far_, kAbandonedExcess, abandoned);
}

bool DivergenceRule::is_met(const Position& /*position*/) const {
  return std::ranges::all_of(abandoned, [](const kernels::Moments& m) { return m.beyond == m.count; });
}

std::vector<bool> DivergenceRule::find_abandoned() const {
  std::vector<bool> found;
  for (const double excess : workspace_.read(excess_so_far_)) found.push_back(!(excess <= kAbandonedExcess));
  return found;
}

ResidualRule::ResidualRule(Workspace& workspace, Algorithm& algorithm, const plan::Plan& plan,
                           Array residuals)
    : workspace_(workspace),
      algorithm_(algorithm),
      plan_(plan),
      residuals_(residuals),
      stopped_(workspace.iterate(1)),
      change_(workspace.iterate(1)),
      size_(workspace.iterate(1)),
      before_{workspace.iterate(plan.model().x_size()), workspace.iterate(plan.model().y_size())},
      running_(stopped_.cols) {
  for (const Array array : algorithm.state()) held_.push_back(workspace.iterate(array.rows));
}

void ResidualRule::after_iteration() {
  is_new_ = true;
  const std::vector<Array> state = algorithm_.state();
  for (std::size_t k = 0; running_ < stopped_.cols && k < state.size(); ++k)
    workspace_.combine(state[k], {{1, state[k]}, {-1, state[k], stopped_}, {1, held_[k], stopped_}});
}

// A member's change is the primal residual plus the estimates' movement, which is the dual residual in their
// own units.
void ResidualRule::queue(const Snapshot& now) {
  if (!is_new_) return;
  const problem::Constraint& c = plan_.model().constraint();
  workspace_.assign(change_, {{1 / std::min(c.x.spectrum.max, c.y.spectrum.max), residuals_}});
  workspace_.assign(size_, {});
  for (const auto& [estimate, before] :
       {std::pair{now.x_estimate, before_[0]}, {now.y_estimate, before_[1]}}) {
    workspace_.assign(before, {estimate, {-1, before}});
    workspace_.backend().add_dot(change_, 1, before, before);
    workspace_.backend().add_dot(size_, 1, estimate, estimate);
    workspace_.assign(before, {estimate});
  }
}

void ResidualRule::collect(const Position& position) {
  // A run that has been slow so far has many more steps of this size to go.
  const double steps_to_go = std::clamp(static_cast<double>(position.iterations) / 8, 4.0, 125.0);
  // A huge rho shortens every step, near the solution or not.
  const problem::Loss& f = plan_.model().f();
  const double stiffness = splitting_of(plan_).block(Side::x).h_spectrum.max / f.lipschitz;
  const double rounding = 16 * std::numeric_limits<double>::epsilon();
  const double limit = std::max(*plan_.tolerance / steps_to_go, rounding) / std::max(1.0, stiffness / 100);
  // A solution of 0 has no size, so the first gradient step stands in for it.
  const double least_size = (f.quadratic->linear / f.lipschitz).squaredNorm();
  std::vector<double> stopped = workspace_.read(stopped_);
  if (std::exchange(is_new_, false)) {
    const std::vector<double> change = workspace_.read(change_);
    const std::vector<double> size = workspace_.read(size_);
    for (std::size_t m = 0; m < stopped.size(); ++m) {
      const bool at_rest =
          change[m] <= limit * limit * std::max(size[m], least_size) && limit > rounding / 16;
      if (at_rest || !std::isfinite(change[m])) stopped[m] = 1;
    }
    workspace_.backend().write(stopped_, stopped.data());
  }
  const Index running = std::ranges::count(stopped, 0);
  if (std::exchange(running_, running) == running) return;
  for (std::size_t k = 0; k < held_.size(); ++k) workspace_.assign(held_[k], {algorithm_.state()[k]});
}

}  // namespace siadmm::solver
