#include "solver/stopping.hpp"
#include "problem/check/duality_gap.hpp"

#include <limits>
#include <utility>

namespace siadmm::solver {

// A member's excess is its estimates' squared size plus its squared residual, over a size that is typical of
// the problem. Sound runs of the paper's methods pass through a large excess early on, so only a far larger
// one ends a replication for good.
constexpr double kDivergedExcess = 1e4;
constexpr double kAbandonedExcess = 1e20;

DivergenceRule::DivergenceRule(Workspace& workspace, const Constraint& constraint, const plan::Plan& plan)
    : residual(workspace.batch().variants),
      diverged(residual),
      abandoned(residual),
      workspace_(workspace),
      constraint_(constraint),
      one_estimate_(plan.model().has_one_estimate()),
      typical_size_(plan.model().typical_squared_size() +
                    (plan.start.size() > 0 ? plan.start.colwise().squaredNorm().maxCoeff() : 0)),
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
      next_check_(workspace.iterate(1)),
      change_(workspace.iterate(1)),
      size_(workspace.iterate(1)),
      before_{workspace.iterate(plan.model().x_size()), workspace.iterate(plan.model().y_size())},
      running_(stopped_.cols) {
  const problem::Loss& f = plan.model().f();
  gradient_at_zero_ = f.quadratic ? -f.quadratic->linear
                                  : plan.model().stated().f.gradient(problem::Vector::Zero(f.dimension));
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
  now_ = now;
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

// The iteration bounds the error of the whole estimate and not of each entry, so a single condition is
// allowed more than the tolerance.
std::optional<problem::check::Violation> ResidualRule::check(Index member) {
  const auto read = [&](Array all) {
    problem::Vector own(all.rows);
    workspace_.backend().read({all.data + member * all.rows, all.rows, 1}, own.data());
    return own;
  };
  const problem::Model& model = plan_.variants[member / workspace_.batch().replications];
  const problem::Vector y = read(now_.y_estimate);
  const problem::check::Point given = model.in_own_units({read(now_.x_estimate), y, read(now_.lambda)});
  if (plan_.stops_at_duality_gap) {
    const double gap = problem::check::relative_duality_gap(model.in_own_units(), given.x, given.lambda);
    if (gap <= *plan_.tolerance) return {};
    return problem::check::Violation{.kind = problem::check::Violation::Kind::duality_gap, .share = gap};
  }
  problem::check::Point cleared = given;
  const double share = std::min(0.1, 3 * std::sqrt(*plan_.tolerance));
  auto found = problem::check::find_violation(model.in_own_units(), cleared, share);
  if (found || differs_by_rounding(given, cleared, share)) return found;
  return problem::check::worst_violation(model.in_own_units(), given, share);
}

bool ResidualRule::is_within_tolerance() const {
  return running_ == 0 &&
         std::ranges::all_of(workspace_.read(next_check_), [](double due) { return due == 0; });
}

std::optional<problem::check::Violation> ResidualRule::find_violation() {
  const std::vector<double> due = workspace_.read(next_check_);
  const auto failed = std::ranges::find_if(due, [](double iteration) { return iteration > 0; });
  return failed != due.end() ? check(failed - due.begin()) : std::nullopt;
}

void ResidualRule::collect(const Position& position) {
  // The distance that is left is about the last step times the steps still to come, and a slow run has many.
  const double steps_to_go = std::clamp(static_cast<double>(position.iterations) / 8, 4.0, 125.0);
  // A huge rho shortens every step, near the solution or not.
  const problem::Loss& f = plan_.model().f();
  const double stiffness = splitting_of(plan_).block(Side::x).h_spectrum.max / f.lipschitz;
  const double rounding = 16 * std::numeric_limits<double>::epsilon();
  const double limit = std::max(*plan_.tolerance / steps_to_go, rounding) / std::max(1.0, stiffness / 100);
  // A solution of 0 has no size, so the first gradient step stands in for it.
  const double least_size = (gradient_at_zero_ / f.lipschitz).squaredNorm() +
                            (plan_.model().stated().linear / f.lipschitz).squaredNorm();
  std::vector<double> stopped = workspace_.read(stopped_);
  if (std::exchange(is_new_, false)) {
    const std::vector<double> change = workspace_.read(change_);
    const std::vector<double> size = workspace_.read(size_);
    std::vector<double> due = workspace_.read(next_check_);
    const auto iterations = static_cast<double>(position.iterations);
    for (std::size_t m = 0; m < stopped.size(); ++m) {
      const auto moves_under = [&](double share) {
        return change[m] <= share * share * std::max(size[m], least_size);
      };
      if (!std::isfinite(change[m])) stopped[m] = 1;
      const bool may_be_there = plan_.stops_at_duality_gap || (moves_under(limit) && limit > rounding / 16);
      const bool is_last_chance =
          plan_.stops_at_duality_gap && position.iterations == plan_.iterations.size();
      if (stopped[m] == 1 || !may_be_there || (iterations < due[m] && !is_last_chance)) continue;
      const bool passes = !check(static_cast<Index>(m));
      due[m] = passes ? 0 : std::ceil(1.1 * iterations);
      if (passes || moves_under(rounding)) stopped[m] = 1;
    }
    workspace_.backend().write(next_check_, due.data());
    workspace_.backend().write(stopped_, stopped.data());
  }
  const Index running = std::ranges::count(stopped, 0);
  if (std::exchange(running_, running) == running) return;
  for (std::size_t k = 0; k < held_.size(); ++k) workspace_.assign(held_[k], {algorithm_.state()[k]});
}

}  // namespace siadmm::solver
