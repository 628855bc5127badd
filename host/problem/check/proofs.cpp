#include "problem/check/proofs.hpp"

namespace siadmm::problem::check {
namespace {

constexpr double kCancelsTo = 1e-13;    // of the terms of a sum that must be 0
constexpr double kClearOfZero = 1e-10;  // of the terms of a sum that must not be
constexpr int kMostClearings = 30;

/// y's bounds, which are infinite unless g is a box.
std::array<Vector, 2> bounds_of(const Stated& problem) {
  const Penalty* g = problem.penalty;
  if (g != nullptr && g->kind == kernels::PenaltyKind::box) return {g->lower, g->upper};
  const Vector far = Vector::Constant(problem.statement.b.cols(), HUGE_VAL);
  return {-far, far};
}

/// The coordinates of a ray on which a loss is not flat along it.
Marks curved_coordinates(const StatedLoss& loss, const Vector& ray) {
  return columns_in(loss.matrix, times(loss.matrix, ray).exceed(kCancelsTo));
}

/// Far along a ray, a norm has the slope that it has from 0. The caller has ruled out a ridge or a bound.
double slope_at_infinity(const Penalty* g, const Vector& y) {
  if (g == nullptr || g->kind == kernels::PenaltyKind::box) return 0;
  if (g->kind == kernels::PenaltyKind::elastic_net)
    return g->l1.size() == 1 ? g->l1[0] * y.lpNorm<1>() : g->l1.dot(y.cwiseAbs());
  double sum = 0;
  for (Index k = 0; k + 1 < g->group_starts.size(); ++k) {
    const auto first = static_cast<Index>(g->group_starts[k]);
    sum += y.segment(first, static_cast<Index>(g->group_starts[k + 1]) - first).norm();
  }
  return g->l1[0] * sum;
}

}  // namespace

// As in the check of an answer, the terms of a sum that fails to cancel are tried as zeros, in case they are
// rounding errors.
std::optional<Infeasibility> confirm_infeasible(const Stated& problem, Vector weights) {
  const Statement& stated = problem.statement;
  const auto [lower, upper] = bounds_of(problem);
  for (int round = 0; round < kMostClearings; ++round) {
    const Sums of_y = transposed_times(stated.b, weights);
    const Marks matters = of_y.exceed(kCancelsTo);
    const Vector farthest = matters.select((of_y.rounded().array() > 0).select(upper, lower), 0);
    if (clear(weights, rows_in(stated.a, transposed_times(stated.a, weights).exceed(kCancelsTo)) ||
                           rows_in(stated.b, !farthest.array().isFinite())))
      continue;
    const Extended most = of_y.value.dot(farthest.cast<Extended>()) -
                          weights.cast<Extended>().dot(stated.right_side.cast<Extended>());
    const double terms =
        of_y.terms.dot(farthest.cwiseAbs()) + weights.cwiseAbs().dot(stated.right_side.cwiseAbs());
    if (!(most < -kClearOfZero * terms)) break;
    return Infeasibility{numbers_of(weights.array() != 0), numbers_of(matters)};
  }
  return {};
}

bool confirm_ray(const Stated& problem, Vector x, Vector y) {
  const Statement& stated = problem.statement;
  const Penalty* g = problem.penalty;
  if (!stated.has_linear_term() || (g != nullptr && g->is_custom())) return false;
  const auto [lower, upper] = bounds_of(problem);
  clear(y, (y.array() > 0).select(upper, lower).array().isFinite());
  if (g != nullptr && g->l2.size() > 0 && g->l2.maxCoeff() > 0) y.setZero();
  for (int round = 0; round < kMostClearings; ++round) {
    const Marks rows = (times(stated.a, x) + times(stated.b, y)).exceed(kCancelsTo);
    Marks in_y = columns_in(stated.b, rows);
    if (stated.g) in_y = in_y || curved_coordinates(*stated.g, y);
    const bool x_changed = clear(x, columns_in(stated.a, rows) || curved_coordinates(stated.f, x));
    if (clear(y, in_y) || x_changed) continue;
    const double rise = slope_at_infinity(g, y);
    return stated.linear.cast<Extended>().dot(x.cast<Extended>()) + rise <
           -kClearOfZero * (stated.linear.cwiseAbs().dot(x.cwiseAbs()) + rise);
  }
  return false;
}

}  // namespace siadmm::problem::check
