#include "solver/newton/newton.hpp"

#include "problem/check/curvature.hpp"
#include "problem/check/proofs.hpp"
#include "solver/adaptive/solver.hpp"

namespace siadmm::solver::newton {
namespace {

constexpr std::size_t kMostSteps = 300;
constexpr double kLeastDampingLevel = 1e-8;

/// The largest of some sums, relative to the largest of their terms.
double relative_size(const problem::check::Sums& sums) {
  const double largest = sums.rounded().lpNorm<Eigen::Infinity>();
  return largest == 0 ? 0 : largest / sums.terms.maxCoeff();
}

}  // namespace

QuadraticSolver by_adaptive_method(plan::Adaptive plan) {
  plan.keeps_rounding_errors = false;
  return [plan](const problem::Model& model, double tol, const Monitor& monitor) {
    adaptive::Solver solver(model, tol, plan);
    return solver.proceed(monitor) ? std::optional(solver.answer()) : std::nullopt;
  };
}

Newton::Newton(const problem::Model& model, double tol, QuadraticSolver solve)
    : model_(model),
      tol_(tol),
      solve_(std::move(solve)),
      point_{Vector::Zero(model.x_size()), Vector::Zero(model.y_size()),
             Vector::Zero(model.stated().a.rows())} {
  const problem::Statement& s = model.stated();
  blocks_.push_back({s.f, point_.x, s.f.excess(point_.x)});
  if (s.g) blocks_.push_back({*s.g, point_.y, s.g->excess(point_.y)});
}

problem::Model Newton::surrogate_model() {
  for (Block& block : blocks_)
    block.surrogate = surrogate_of(block.loss, block.anchor, damping_level_, by_rows_);
  return model_.with_losses(blocks_[0].surrogate.loss,
                            blocks_.size() > 1 ? std::optional(blocks_[1].surrogate.loss) : std::nullopt);
}

bool Newton::proceed(const Monitor& monitor) {
  constexpr int kMostIdleSteps = 6;
  constexpr double kUsualSteps = 8;
  const auto goes_on = [&](double /*share_of_a_step*/) {
    return !monitor || monitor(0.99 * std::tanh(static_cast<double>(iterations_) / kUsualSteps));
  };
  if (watcher && iterations_ == 0) watcher(0, point_.x, point_.y);
  is_accepted_ = false;
  for (int idle = 0; idle < kMostIdleSteps && iterations_ < kMostSteps;) {
    std::optional<Point> found = solve_(surrogate_model(), std::clamp(tol_, 1e-11, 1e-8), goes_on);
    if (!found) return false;
    if (!found->x.allFinite() || !found->y.allFinite()) break;
    refuse_if_separable(std::exchange(point_, std::move(*found)));
    ++iterations_;
    double curvature = 0;  // along the move, which is twice what the step should gain
    double size = 0;
    for (Block& block : blocks_) {
      const Vector& end = &block == blocks_.data() ? point_.x : point_.y;
      block.move_before = std::exchange(block.move, end - block.anchor);
      curvature += block.surrogate.curvature_along(block.move);
      size += block.loss.excess(end) + 1e-6 * block.value_at_zero;
    }
    const bool has_settled = curvature <= 0.01 * tol_ * size && !moves_margins();
    idle += has_settled && curvature <= 1e-24 * size ? 1 : 0;
    move_anchors(curvature);
    is_accepted_ = has_settled && !find_violation();
    if (watcher) watcher(iterations_, point_.x, point_.y);
    if (!goes_on(1)) return is_accepted_;
    if (is_accepted_) break;
  }
  return true;
}

// Near a separating direction the loss is so flat that every condition holds, while the margins grow without
// end.
bool Newton::moves_margins() const {
  return std::ranges::any_of(blocks_, [](const Block& block) {
    return problem::check::may_be_separable(block.loss) &&
           (block.loss.matrix * block.move).lpNorm<Eigen::Infinity>() > 1e-3;
  });
}

// Labels that are wholly separable show it in the point itself, and those that are partly so in its moves.
void Newton::refuse_if_separable(const Point& before) const {
  if (iterations_ == 0) return;
  if (!separates_labels(stated(), before.x, before.y) &&
      !separates_labels(stated(), point_.x - before.x, point_.y - before.y))
    return;
  model_.field(problem::check::may_be_separable(model_.stated().f) ? "f.data" : "g.data")
      .refuse(
          "is separable: along some direction no row gets a worse margin and some get a better one, so the "
          "logistic loss has no minimiser; add a ridge or a penalty");
}

// Backtracking. Since the move solves the quadratic problem, the objective's slope along it is at most
// -curvature, so only the losses' departure from their tangents has to be evaluated.
double Newton::search_line(double curvature) const {
  constexpr double kRounding = 1e-10;
  constexpr int kMostHalvings = 40;
  double value = 0;
  double slope = 0;
  for (const Block& block : blocks_) {
    value += block.loss.excess(block.anchor);
    slope += block.loss.gradient(block.anchor).dot(block.move);
  }
  for (int halvings = 0; halvings < kMostHalvings && curvature > 1e-20 * value; ++halvings) {
    const double length = std::ldexp(1, -halvings);
    double rise = -value - length * slope;
    double steepening = -slope;
    for (const Block& block : blocks_) {
      const Vector there = block.anchor + length * block.move;
      rise += block.loss.excess(there);
      steepening += block.loss.gradient(there).dot(block.move);
    }
    if (rise <= 0.9 * length * curvature + kRounding * value && steepening <= 1.8 * curvature) return length;
  }
  return 1;
}

// A Gaussian surrogate is too stiff along the truth, so its moves shrink by a constant ratio. This is
// Aitken's sum of that series, or 1 if there is none.
double Newton::extrapolation() const {
  double now = 0;
  double before = 0;
  double shared = 0;
  for (const Block& block : blocks_) {
    if (block.loss.is_table() || block.move_before.size() == 0) return 1;
    now += block.move.squaredNorm();
    before += block.move_before.squaredNorm();
    shared += block.move.dot(block.move_before);
  }
  const double ratio = shared / before;
  return shared > 0.995 * std::sqrt(now * before) && ratio < 0.95 && now < 1e-4 * point_.x.squaredNorm()
             ? 1 / (1 - ratio)
             : 1;
}

// An anchor that may violate the constraint takes the full step, since a line search cannot compare an
// infeasible point with a feasible one.
void Newton::move_anchors(double curvature) {
  double length = anchor_is_feasible_ ? search_line(curvature) : 1;
  damping_level_ = std::clamp(length < 0.5 ? 10 * damping_level_
                              : length < 1 ? damping_level_
                                           : damping_level_ / 10,
                              kLeastDampingLevel, 1.0);
  if (length == 1 && anchor_is_feasible_) length = extrapolation();
  anchor_is_feasible_ = length <= 1;
  for (Block& block : blocks_) block.anchor += length * block.move;
}

// Where features are nearly collinear, a tiny gradient can hide a large gain, which damping would hide too.
std::optional<Violation> Newton::find_violation() {
  using problem::check::kFinestShareOfObjective;
  using problem::check::kFinestShareOfTerms;
  constexpr double kDampingLevelOfCheck = 1e-4;
  if (auto found = problem::check::find_violation(stated(), point_, std::max(tol_, kFinestShareOfTerms)))
    return found;
  const auto is_trusted = [](const Block& block) {
    return block.surrogate.is_curved || !block.loss.is_table();
  };
  if (std::ranges::all_of(blocks_, is_trusted)) return {};
  double size = 0;
  double size_of_surrogates = 0;
  std::array<std::optional<StatedLoss>, 2> losses;
  for (std::size_t k = 0; k < blocks_.size(); ++k) {
    const Vector& at = k == 0 ? point_.x : point_.y;
    StatedLoss& own = losses[k].emplace(undamped_rows_of(blocks_[k].loss, at, kDampingLevelOfCheck));
    size += blocks_[k].loss.excess(at) + 1e-6 * blocks_[k].value_at_zero;
    size_of_surrogates += own.excess(at);
  }
  const problem::Model local =
      model_.with_losses(std::move(losses[0]).value_or(StatedLoss()), std::move(losses[1]));
  if (problem::check::work_of_curvature(local.in_own_units()) > problem::check::kMostWorkOfCurvature)
    return {};
  const double share = std::max(tol_, kFinestShareOfObjective) * std::min(1.0, size / size_of_surrogates);
  std::optional<Violation> found = problem::check::find_lower_objective(local.in_own_units(), point_, share);
  by_rows_ = by_rows_ || found;
  return found;
}

std::optional<bool> Newton::is_unique() const {
  const problem::Statement& s = model_.stated();
  const bool y_follows = s.g || s.b.is_invertible_diagonal();
  if (y_follows &&
      std::ranges::all_of(blocks_, [](const Block& block) { return block.surrogate.is_curved; }) &&
      !(s.f.function.takes_labels() && !s.f.has_ridge() && s.f.excess(point_.x) <= 1e-20))
    return true;
  return {};
}

Accuracy Newton::accuracy() const {
  namespace check = problem::check;
  const problem::Statement& s = model_.stated();
  return {relative_size(check::shortfall_of(s, point_.x, point_.y)),
          relative_size(check::x_gradient_of(s, point_.x) - check::transposed_times(s.a, point_.lambda))};
}

Newton::Conclusion Newton::conclude(bool wants_solution) {
  Conclusion found{.solution = {}, .unique = is_unique()};
  watcher = nullptr;
  tol_ = kFinest;
  if (wants_solution && proceed({}) && is_accepted_) found.solution = point_;
  return found;
}

}  // namespace siadmm::solver::newton
