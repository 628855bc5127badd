#include "solver/newton/newton.hpp"

#include "problem/check/curvature.hpp"
#include "problem/check/proofs.hpp"
#include "solver/adaptive/solver.hpp"
#include "solver/newton/taming.hpp"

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

std::unique_ptr<DirectSolver> make_solver(const problem::Model& model, double tol, QuadraticSolver solve) {
  return with_outliers_tamed(model, [tol, solve = std::move(solve)](const problem::Model& own) {
    return std::make_unique<Newton>(own, tol, solve);
  });
}

Newton::Block::Block(const StatedLoss& stated, Vector start)
    : path(ThresholdPath::suits(stated) ? std::make_unique<ThresholdPath>(stated) : nullptr),
      loss(path ? path->loss() : stated),
      anchor(std::move(start)),
      value_at_zero(stated.excess(anchor)) {}

Newton::Newton(const problem::Model& model, double tol, QuadraticSolver solve)
    : model_(model),
      tol_(tol),
      solve_(std::move(solve)),
      point_{Vector::Zero(model.x_size()), Vector::Zero(model.y_size()),
             Vector::Zero(model.stated().a.rows())} {
  const problem::Statement& s = model.stated();
  blocks_.emplace_back(s.f, point_.x);
  if (s.g) blocks_.emplace_back(*s.g, point_.y);
}

problem::Model Newton::surrogate_model() {
  for (Block& block : blocks_)
    block.surrogate = surrogate_of(block.loss, block.anchor, damping_level_, by_rows_,
                                   block.path ? block.path->secants(block.anchor) : Vector());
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
    const Point before = std::exchange(point_, std::move(*found));
    refuse_if_separable(before);
    refuse_if_unbounded(before);
    ++iterations_;
    double curvature = 0;  // along the move, which is twice what the step should gain
    double size = 0;
    for (Block& block : blocks_) {
      const Vector& end = &block == blocks_.data() ? point_.x : point_.y;
      block.move_before = std::exchange(block.move, end - block.anchor);
      curvature += block.surrogate.curvature_along(block.move);
      size += block.loss.excess(end) + 1e-6 * block.value_at_zero;
    }
    const bool has_arrived = std::ranges::all_of(
        blocks_, [](const Block& block) { return !block.path || block.path->has_arrived(); });
    const bool has_settled = has_arrived && curvature <= 0.01 * tol_ * size && !moves_margins();
    idle += has_settled && curvature <= 1e-24 * size ? 1 : 0;
    if (!accelerate()) move_anchors(curvature);
    is_accepted_ = has_settled && !find_violation();
    if (watcher) watcher(iterations_, point_.x, point_.y);
    if (!goes_on(1)) return is_accepted_;
    if (is_accepted_) break;
  }
  return true;
}

// Near a separating direction the loss is so flat that every condition holds, while the margins grow without
// end. So it is on the way to the margin of an outlying row.
bool Newton::moves_margins() const {
  return std::ranges::any_of(blocks_, [](const Block& block) {
    const bool may_hide_a_move =
        problem::check::may_be_separable(block.loss) ||
        (block.loss.function.may_be_separable() && !block.loss.outlying_rows.empty());
    if (!may_hide_a_move) return false;
    // The margin of such a row can be so large that its rounding is not small.
    const Vector margins = block.loss.matrix * block.anchor;
    Vector shifts = block.loss.matrix * block.move;
    for (const problem::Index row : block.loss.outlying_rows)
      shifts[row] /= std::max(1.0, std::abs(margins[row]));
    return shifts.lpNorm<Eigen::Infinity>() > 1e-3;
  });
}

// Labels that are wholly separable show it in the point itself, and those that are partly so in its moves.
void Newton::refuse_if_separable(const Point& before) const {
  if (iterations_ == 0) return;
  if (!separates_labels(stated(), before.x, before.y) &&
      !separates_labels(stated(), point_.x - before.x, point_.y - before.y))
    return;
  const bool is_f = problem::check::may_be_separable(model_.stated().f);
  const StatedLoss& loss = blocks_[is_f ? 0 : 1].loss;
  const Vector labels = loss.weighted(loss.centre);
  if (labels.minCoeff() >= 0 || labels.maxCoeff() <= 0) {
    model_.field(is_f ? "f.target" : "g.target")
        .refuse(
            "has the same label in every row, so the logistic loss has no minimiser; it needs rows of both "
            "classes");
  }
  const problem::Penalty* g = model_.penalty();
  const bool is_penalised = g != nullptr && !(g->can().makes_zeros && g->l1.isZero(0) && g->l2.isZero(0));
  model_.field(is_f ? "f.data" : "g.data")
      .refuse(
          std::string(
              "is separable: along some direction no row gets a worse margin and some get a better one, so "
              "the logistic loss has no minimiser; ") +
          (is_penalised ? "g leaves that direction free, so add a ridge" : "add a ridge or a penalty"));
}

// The steps of an unbounded problem grow, and soon they, or the point itself, are a ray.
void Newton::refuse_if_unbounded(const Point& before) const {
  if (!model_.stated().has_linear_term()) return;
  for (const auto& [x, y] :
       {std::pair<Vector, Vector>(point_.x - before.x, point_.y - before.y), {point_.x, point_.y}}) {
    if (problem::check::confirm_ray(stated(), x, y))
      adaptive::refuse_ray_if_feasible(model_, problem::check::describe_ray(model_.stated(), x));
  }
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

// With strong labels the surrogate is hundreds of times too stiff along the truth, which is beyond Aitken's
// sum.
bool Newton::accelerate() {
  constexpr std::size_t kPlainSteps = 40;
  if (iterations_ < kPlainSteps ||
      std::ranges::any_of(blocks_, [](const Block& b) { return b.loss.is_table(); }))
    return false;
  const auto joined = [&](Vector Block::*part) {
    Vector both(blocks_[0].anchor.size() + (blocks_.size() > 1 ? blocks_[1].anchor.size() : 0));
    both.head(blocks_[0].anchor.size()) = blocks_[0].*part;
    if (blocks_.size() > 1) both.tail(blocks_[1].anchor.size()) = blocks_[1].*part;
    return both;
  };
  const Vector next = anderson_.next(joined(&Block::anchor), joined(&Block::move));
  blocks_[0].anchor = next.head(blocks_[0].anchor.size());
  if (blocks_.size() > 1) blocks_[1].anchor = next.tail(blocks_[1].anchor.size());
  return true;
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
  for (Block& block : blocks_) {
    const Vector from = block.anchor;
    block.anchor += length * block.move;
    const bool has_jumped = block.path && block.path->follow(from, block.move, block.anchor);
    if (has_jumped && (model_.penalty() == nullptr || !model_.penalty()->can().makes_zeros))
      anchor_is_feasible_ = false;
  }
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
  const auto is_curved = [&](const Block& block) {
    if (!block.loss.is_table()) return block.surrogate.is_curved;
    return problem::check::is_strictly_convex_near(block.loss, &block == blocks_.data() ? point_.x : point_.y,
                                                   tol_);
  };
  if ((s.g || s.b.is_invertible_diagonal()) && std::ranges::all_of(blocks_, is_curved)) return true;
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
