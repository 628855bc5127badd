#include "fit/newton_path.hpp"

#include "fit/batch.hpp"

namespace siadmm::fitting {
namespace {

/// From one stage to the next. A stage is one Newton step, in which Descent grows its working set gradually.
constexpr double kStepOfAStage = 0.15;

/// An intercept is a column like any other, which no penalty weighs.
Design design_of(const problem::StatedLoss& loss) {
  const problem::Operator& table = loss.matrix;
  if (table.is_diagonal()) return Design(table.to_sparse());
  if (table.is_sparse() && 4 * non_zeros(table) < table.rows() * table.cols())
    return Design(table.sparse_entries());
  return {table.to_dense(), Vector::Zero(table.rows()), 1, 1};
}

/// Whether forming the Gram matrix costs no more than the sweeps that it saves.
bool suits_gram(const problem::StatedLoss& loss, const Design& design) {
  constexpr double kLongestRow = 64;
  if (!design.is_sparse()) return is_worth_a_gram(design, 1);
  const auto entries = static_cast<double>(design.sparse.values.size());
  return loss.matrix.is_sparse() && std::pow(loss.dimension, 2) <= entries &&
         entries <= kLongestRow * static_cast<double>(design.count());
}

double penalty_at(const PenaltyWeights& penalty, const Vector& v) {
  return penalty.l1.dot(v.cwiseAbs()) + penalty.l2.dot(v.cwiseAbs2()) / 2;
}

/// The largest distance of a correlation from the penalty's subgradients.
double largest_residual(const PenaltyWeights& penalty, const Vector& v, const Vector& correlation) {
  double largest = 0;
  for (Index j = 0; j < v.size(); ++j) {
    const double own =
        v[j] == 0 ? std::abs(correlation[j]) - penalty.l1[j]
                  : std::abs(correlation[j] - penalty.l2[j] * v[j] - std::copysign(penalty.l1[j], v[j]));
    if (!(own <= largest)) largest = own;
  }
  return largest;
}

}  // namespace

NewtonPath::NewtonPath(const problem::StatedLoss& loss)
    : loss_(loss),
      design_(design_of(loss)),
      keeps_gram_(suits_gram(loss, design_)),
      point_(Vector::Zero(design_.size())),
      margins_(Vector::Zero(design_.count())) {
  first_gradient_ = loss.matrix.transposed_times(loss.slopes(margins_))(design_.kept)
                        .cwiseQuotient(design_.scale)
                        .cwiseAbs() /
                    static_cast<double>(design_.count());
  gradient_at_zero_ = first_gradient_.lpNorm<Eigen::Infinity>();
}

// From afar, a small l1 lets far more coordinates in than there are rows to fix them, and they leave slowly.
// So on a wide table it is approached in stages.
void NewtonPath::aim(const problem::Penalty& penalty) {
  const Vector from = goal_.l1.size() > 0 ? goal_.l1 : first_gradient_;
  goal_ = {Vector::Zero(design_.size()), Vector::Zero(design_.size())};
  double distance = 1;
  for (Index k = 0; k < design_.size() && design_.kept[k] < loss_.features(); ++k) {
    const Index j = design_.kept[k];
    goal_.l1[k] = std::min(problem::entry_of(penalty.l1, j) / design_.scale[k], kProhibitive);
    goal_.l2[k] = std::min((problem::entry_of(penalty.l2, j) + problem::entry_of(loss_.ridge, j)) /
                               design_.scale[k] / design_.scale[k],
                           kProhibitive);
    if (goal_.l1[k] > 0) distance = std::max(distance, std::min(from[k], first_gradient_[k]) / goal_.l1[k]);
  }
  stage_ = 2 * design_.size() > design_.count() ? std::max(1.0, kStepOfAStage * std::min(distance, 1e12)) : 1;
}

PenaltyWeights NewtonPath::stage_weights() const { return {stage_ * goal_.l1, goal_.l2}; }

Vector NewtonPath::point() const {
  Vector x = Vector::Zero(loss_.dimension);
  x(design_.kept) = point_.cwiseQuotient(design_.scale).array() + 0.0;  // no negative zeros
  return x;
}

// Where the loss is straight, the chord to the response gives a row some weight, and where it is flat, a
// floor.
Vector NewtonPath::weigh_rows() {
  const double most = loss_.function.largest_curvature();
  Vector weights(design_.count());
  for (Index row = 0; row < weights.size(); ++row) {
    const double slope = loss_.function.slope(margins_[row], loss_.centre[row]);
    const double chord = std::fmin(most, std::abs(slope / (margins_[row] - loss_.centre[row])));
    weights[row] = std::max({loss_.function.curvature(margins_[row], loss_.centre[row]), damping_ * chord,
                             1e-4 * std::pow(damping_, 3) * most});
    design_.target[row] = -slope / weights[row];
  }
  return loss_.weighted(weights) / static_cast<double>(weights.size());
}

NewtonPath::Outcome NewtonPath::step(double tol, const std::function<bool()>& goes_on) {
  constexpr double kGainOfAStep = 0.1;  // in the residual, at the least
  const Vector weights = weigh_rows();
  const double total = weights.sum();
  Sample sample(design_, weights / total);
  const Vector gradient = -total * sample.at_zero().correlation;
  const PenaltyWeights penalty = stage_weights();
  const double absolute = largest_residual(penalty, point_, -gradient);
  residual_ = absolute == 0 ? 0 : absolute / gradient_at_zero_;
  if (stage_ == 1 && residual_ <= tol) return Outcome::near_enough;

  // A quadratic is its own model, so one long solve serves. Otherwise the gain grows as the model gets truer.
  const double gain =
      loss_.function.is_squared() && stage_ == 1 ? 0 : std::min(kGainOfAStep, 10 * std::sqrt(residual_));
  const double enough = std::max(gain * absolute, tol / 4 * gradient_at_zero_) / total;
  const Vector move =
      solve_quadratic(sample, {penalty.l1 / total, penalty.l2 / total}, enough, goes_on) - point_;
  const bool has_moved = search_line(move, gradient, penalty);
  if (stage_ == 1) return has_moved ? Outcome::moved : Outcome::stalled;
  stage_ = std::max(1.0, kStepOfAStage * stage_);
  return Outcome::moved;
}

// The sample's target is the residual at the point, so its loss is taken at the move from there.
Vector NewtonPath::solve_quadratic(Sample& sample, const PenaltyWeights& penalty, double enough,
                                   const std::function<bool()>& goes_on) const {
  constexpr int kMostIterations = 40;
  constexpr int kMostIdle = 6;
  if (keeps_gram_ && design_.is_sparse()) {
    Dense lower = Dense::Zero(loss_.dimension, loss_.dimension);
    add_weighted_gram(lower, loss_.matrix, sample.weights());
    const Vector units = design_.scale.cwiseInverse();
    sample.keep_gram(units.asDiagonal() *
                     Dense(lower.selfadjointView<Eigen::Lower>())(design_.kept, design_.kept) *
                     units.asDiagonal());
  } else if (keeps_gram_) {
    sample.keep_gram(1);
  }
  // Descent holds each residual against the slope of its penalty.
  const double slope = (penalty.l1 + penalty.l2.cwiseProduct(point_.cwiseAbs()))
                           .cwiseProduct(point_.cwiseSign().cwiseAbs())
                           .maxCoeff();
  Descent descent(sample, slope > 0 ? std::min(0.1, enough / slope) : 1e-3, 1);
  descent.restart(point_, sample.at_zero());
  descent.aim(penalty);
  double least = HUGE_VAL;
  for (int iteration = 0, idle = 0; iteration < kMostIterations && idle < kMostIdle && goes_on();
       ++iteration) {
    descent.advance(goes_on);
    keeps_gram_ ? descent.update_loss()
                : descent.restart(descent.point(), sample.evaluate(descent.point() - point_));
    const double left = largest_residual(penalty, descent.point(), descent.loss().correlation);
    if (left <= enough) break;
    idle = left < least ? 0 : idle + 1;
    least = std::min(least, left);
  }
  return descent.point();
}

Vector NewtonPath::times(const Vector& v) const {
  Vector product = Vector::Zero(design_.count());
  const SparseColumns& x = design_.sparse;
  for (Index j = 0; j < v.size(); ++j) {
    if (v[j] == 0) continue;
    if (!design_.is_sparse()) {
      add_scaled(product.data(), v[j], design_.features.col(j).data(), product.size());
      continue;
    }
    for (Index k = x.starts[j]; k < x.starts[j + 1]; ++k) product[x.rows[k]] += v[j] * x.values[k];
  }
  return product;
}

bool NewtonPath::search_line(const Vector& move, const Vector& gradient, const PenaltyWeights& penalty) {
  constexpr int kMostHalvings = 40;
  constexpr double kLeastDamping = 1e-4;
  constexpr double kRounding = 1e-14;
  if (!move.allFinite() ||
      move.lpNorm<Eigen::Infinity>() <= kRounding / 10 * point_.lpNorm<Eigen::Infinity>())
    return false;
  const Vector goal = point_ + move;
  const Vector margins_at_goal = times(goal);
  const double objective = loss_.mean_at(margins_) + penalty_at(penalty, point_);
  const double expected = gradient.dot(move) + penalty_at(penalty, goal) - penalty_at(penalty, point_);
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    const double length = std::ldexp(1, -halvings);
    Vector there = halvings == 0 ? goal : Vector(point_ + length * move);
    Vector margins =
        halvings == 0 ? margins_at_goal : Vector(margins_ + length * (margins_at_goal - margins_));
    if (!(loss_.mean_at(margins) + penalty_at(penalty, there) <=
          objective * (1 + kRounding) + 0.01 * length * expected))
      continue;
    point_ = std::move(there);
    margins_ = std::move(margins);
    damping_ = std::clamp(halvings > 1    ? 10 * damping_
                          : halvings == 1 ? damping_
                                          : damping_ / 10,
                          kLeastDamping, 1.0);
    return true;
  }
  return false;
}

}  // namespace siadmm::fitting
