#include "fit/check/gap_check.hpp"

#include <limits>

namespace siadmm::fitting {

// The dual point is the residuals, with the ridge taken as more rows, less the shortest vector that gives
// some columns exactly the correlation that they should have. Call its length the distance. It changes the
// correlation of any other column by at most that times the column's length.
class GapCheck::Fit {
 public:
  Fit(const Sample& sample, double alpha, Solution& solution, std::optional<Triangle>& triangle)
      : sample_(sample),
        penalty_(sample.penalty(alpha)),
        v_(solution.point),
        loss_(solution.loss),
        triangle_(triangle) {
    update_objective();
  }

  double objective() const { return objective_; }
  double worst_condition() const { return worst_condition_; }
  bool is_too_large() const { return is_too_large_; }

  /// Tries ever more columns, until the bound is within `enough`.
  double bound(double enough) {
    constexpr double kWeak = 1e6;  // times the noise, a weight that is too small to absorb it
    double best = std::min(objective_, gap_at(0, {}));
    for (const double weight_to_beat : {kWeak * noise_of_a_residual_, HUGE_VAL}) {
      double distance = 0;
      for (int pass = 0; pass < 2 && best > enough; ++pass) {
        const std::vector<Index> columns = columns_to_project(weight_to_beat, distance);
        if (columns.empty() || !factor(columns)) break;
        const bool aims_at_zero =
            !triangle_->has_full_rank();  // the one aim that dependent columns can share
        distance = triangle_->half_solve(aims_at_zero ? net_correlation_ : excess_correlation()).norm() +
                   triangle_->inverse_norm() * noise_of_a_product_ * sample_.magnitude()(columns).norm() +
                   noise_of_a_residual_;
        best = std::min(best, gap_at(distance, columns) +
                                  (aims_at_zero ? penalty_.l1(columns).dot(v_(columns).cwiseAbs()) : 0));
      }
    }
    return best;
  }

  /// One step of an active-set method. Returns whether the objective fell.
  bool take_newton_step(bool may_enter) {
    std::vector<Index> columns = columns_to_project(HUGE_VAL, 0);
    if (!may_enter) std::erase_if(columns, [&](Index j) { return v_[j] == 0; });
    Vector direction;
    do {
      if (!factor(columns)) return false;
      direction = triangle_->solve(excess_correlation());
    } while (
        std::erase_if(columns, [&](Index j) { return is_positive() && v_[j] == 0 && direction[j] < 0; }) > 0);

    double to_first_kink = 1;
    Index first = -1;
    for (const Index j : columns) {
      const bool has_kink = is_positive() || penalty_.l1[j] > 0;
      if (has_kink && v_[j] * (v_[j] + to_first_kink * direction[j]) < 0)
        to_first_kink = -v_[first = j] / direction[j];
    }
    const double curvature = direction.dot(excess_correlation());
    const auto fall = [&](double length) {
      return length * direction.dot(net_correlation_) - length * length * curvature / 2 -
             penalty_.l1.dot((v_ + length * direction).cwiseAbs() - v_.cwiseAbs());
    };
    const bool stops = first >= 0 && (is_positive() || fall(to_first_kink) >= fall(1));
    if (!(fall(stops ? to_first_kink : 1) > 0)) return false;
    v_ += (stops ? to_first_kink : 1) * direction;
    if (stops) v_[first] = 0;
    loss_ = sample_.evaluate(v_);
    update_objective();
    return true;
  }

 private:
  bool is_positive() const { return sample_.design().positive; }
  double outward(double correlation) const { return is_positive() ? correlation : std::abs(correlation); }

  void update_objective() {
    constexpr double kRounding = 2 * std::numeric_limits<double>::epsilon();
    squares_ = loss_.squares + penalty_.l2.dot(v_.cwiseAbs2());
    objective_ = squares_ / 2 + penalty_.l1.dot(v_.cwiseAbs());
    net_correlation_ = loss_.correlation - penalty_.l2.cwiseProduct(v_);
    noise_of_a_residual_ =
        kRounding * (sample_.target_magnitude() + sample_.magnitude().cwiseProduct(v_).norm());
    noise_of_a_product_ = kRounding * std::sqrt(squares_);
  }

  double noise_of_correlation(Index j, double distance) const {
    return (noise_of_a_residual_ + distance) * std::sqrt(sample_.curvature()[j] + penalty_.l2[j]) +
           noise_of_a_product_ * sample_.magnitude()[j];
  }

  /// What the l1 term does not balance.
  Vector excess_correlation() const {
    return Vector::NullaryExpr(v_.size(), [&](Index j) {
      const double l1 = penalty_.l1[j];
      return net_correlation_[j] -
             (v_[j] != 0 ? std::copysign(l1, v_[j])
                         : std::clamp(net_correlation_[j], is_positive() ? -HUGE_VAL : -l1, l1));
    });
  }

  /// Those with a small enough l1 weight, unless they are at 0 and clearly belong there.
  std::vector<Index> columns_to_project(double weight_to_beat, double distance) const {
    std::vector<Index> columns;
    for (Index j = 0; j < v_.size(); ++j) {
      const double l1 = penalty_.l1[j];
      const bool is_weak = std::isinf(weight_to_beat) || l1 + penalty_.l2[j] <= weight_to_beat;
      if (is_weak && (v_[j] != 0 || outward(net_correlation_[j]) + noise_of_correlation(j, distance) > l1))
        columns.push_back(j);
    }
    return columns;
  }

  bool factor(const std::vector<Index>& columns) {
    const Vector ridges = penalty_.l2(columns);
    if (!triangle_ || !triangle_->is_of(columns, ridges)) {
      is_too_large_ = !Triangle::is_affordable(sample_, columns);
      if (is_too_large_) return false;
      triangle_.emplace(sample_, columns, ridges);
    }
    worst_condition_ = std::max(worst_condition_, triangle_->condition());
    return true;
  }

  /// The smaller of two gaps. One shrinks the dual point until it is feasible, and the other lets each ridge
  /// take up its own column's excess. The `projected` columns rise.
  double gap_at(double distance, const std::vector<Index>& projected) const {
    double shrink = 1;
    double l1_term = 0;
    double balanced = 0;  // at least this much of it is, before the shrinking
    double by_ridges = distance * distance / 2;
    auto next = projected.begin();
    for (Index j = 0; j < v_.size(); ++j) {
      const double l1 = penalty_.l1[j];
      const double l2 = penalty_.l2[j];
      const double size = std::abs(v_[j]);
      l1_term += l1 * size;
      if (next != projected.end() && *next == j) {
        ++next;
        balanced += l1 * size;
        continue;
      }
      const double noise = noise_of_correlation(j, distance);
      const double most = outward(net_correlation_[j]) + noise;
      if (size == 0 && most <= l1) continue;
      if (most > l1) shrink = std::min(shrink, l1 / most);
      const double along = (v_[j] < 0 ? -1 : 1) * net_correlation_[j];
      balanced += size * (along - noise);
      // A coordinate whose objective is strongly convex gains at most its slope squared over twice that
      // curvature.
      const double slope = (size > 0 ? std::abs(along - l1) + noise : most - l1);
      by_ridges += l2 > 0 ? slope * slope / (2 * l2) : most > l1 ? HUGE_VAL : size * slope;
    }
    const double by_shrinking =
        std::pow((1 - shrink) * std::sqrt(squares_) + distance + noise_of_a_residual_, 2) / 2 + l1_term -
        shrink * balanced;
    return std::max(0.0, std::min(by_shrinking, by_ridges));
  }

  const Sample& sample_;
  PenaltyWeights penalty_;
  Vector& v_;
  Evaluation& loss_;
  std::optional<Triangle>& triangle_;
  Vector net_correlation_;  // less the ridge's
  double squares_ = 0;
  double objective_ = 0;
  double noise_of_a_residual_ = 0;
  double noise_of_a_product_ = 0;
  double worst_condition_ = 0;
  bool is_too_large_ = false;
};

CheckedFit GapCheck::operator()(const Sample& sample, double alpha, Solution solution, double tol,
                                bool may_go_on) {
  constexpr double kFinestBound = 1e-10;  // of the objective; under it the method's own gap decides
  constexpr double kExactFit = 1e-26;     // of the objective at 0
  constexpr int kMostSteps = 200;
  Certificate& c = solution.certificate;
  if (!std::isfinite(c.objective)) return {std::move(solution)};
  Fit fit(sample, alpha, solution, triangle_);
  const double of_an_exact_fit = std::max(kExactFit, alpha == 0 ? tol * tol : 0) * sample.at_zero().squares;
  const auto enough = [&] { return std::max(tol, kFinestBound) * fit.objective() + of_an_exact_fit; };
  const bool meets_own_rule = solution.meets(tol);
  // A fit that stopped short is given the quick bound.
  double gap = fit.bound(meets_own_rule || may_go_on ? enough() : HUGE_VAL);
  int steps = 0;
  for (int idle = 0; (meets_own_rule || may_go_on) && gap > enough() && idle < 2 && steps < kMostSteps;
       ++steps) {
    idle = fit.take_newton_step(steps % 2 == 1) ? 0 : idle + 1;
    if (idle == 0) gap = fit.bound(enough());
  }
  if (steps > 0) c = certify(sample, sample.penalty(alpha), solution.point, solution.loss);
  const bool is_within = gap <= enough();
  const bool is_unbounded = !is_within && fit.is_too_large();
  const bool converged =
      is_unbounded ? meets_own_rule : is_within && (solution.meets(tol) || gap <= tol * c.objective);
  c.gap = std::max(gap, std::numeric_limits<double>::epsilon() * c.objective);
  const bool is_exact_fit = is_within && c.gap > std::max(tol, kFinestBound) * c.objective;
  if (!is_exact_fit && !is_unbounded && c.objective > 0 && (alpha > 0 || !is_within))
    c.relative = c.gap / c.objective;
  return {std::move(solution), converged, fit.worst_condition(), is_unbounded};
}

}  // namespace siadmm::fitting
