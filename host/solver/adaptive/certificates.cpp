#include "solver/adaptive/certificates.hpp"

#include <fmt/core.h>

#include "kernels/math/stream.hpp"

namespace siadmm::solver::adaptive {
namespace {

constexpr double kCancels = 1e-11;  // of the terms of a sum that is zero in exact arithmetic
constexpr double kFarAway = 1e15;

/// Without its tiny entries, nor those that push w where it has no bound.
Vector trimmed(const StandardForm& form, const Vector& move, double tiny) {
  Vector kept = move / largest(move);
  for (Index i = 0; i < kept.size(); ++i) {
    const RowKind kind = form.kinds[i];
    const bool meets_bound =
        kind == RowKind::equal || kind == RowKind::custom ||
        (kind == RowKind::bounded && std::isfinite(kept[i] > 0 ? form.upper[i] : form.lower[i]));
    if (!meets_bound || std::abs(kept[i]) <= tiny) kept[i] = 0;
  }
  return kept;
}

bool is_farkas_vector(const StandardForm& form, const Iterate& point, const Vector& weights) {
  const Vector left = Vector(form.rows.transpose() * weights).cwiseAbs();
  if (!(left.array() <= kCancels * absolute_column_sums(form.rows, weights).array()).all()) return false;
  Vector farthest = Vector::Zero(weights.size());  // the w that goes furthest along the weights
  if (form.has_custom_rows) {
    farthest = point.w + kFarAway * (largest(point.w) + largest(form.offset) + largest(point.z)) * weights;
    form.custom_prox(farthest, 1);
  }
  double most = 0;
  double terms = 0;
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    if (form.kinds[i] == RowKind::bounded) farthest[i] = weights[i] > 0 ? form.upper[i] : form.lower[i];
    if (form.kinds[i] == RowKind::equal) farthest[i] = 0;
    most += weights[i] * (farthest[i] + form.offset[i]);
    terms += std::abs(weights[i]) * (std::abs(farthest[i]) + std::abs(form.offset[i]));
  }
  // The second term keeps what has not quite cancelled from making up for it, at any z near this one.
  return -most > kCancels * terms + 1000 * left.sum() * std::max(terms, largest(point.z));
}

/// The rows that a solution may leave in one direction at no cost: 1 or -1 for that, and else 0. The others
/// that hold it get a weight of 1.
Vector find_loose_rows(const StandardForm& form, const Iterate& at, double size, Stiffness& held) {
  const double tiny = kCancels * size;
  Vector way_out = Vector::Zero(form.row_count());
  for (Index i = 0; i < way_out.size(); ++i) {
    const double w = at.w[i];
    const double u = at.u[i];
    if (form.kinds[i] == RowKind::absolute && std::abs(w) <= tiny) {
      held.weight[i] = 1;
      if (form.l1[i] - std::abs(u) <= 100 * kCancels * form.l1[i] + 100 * kRounding * size)
        way_out[i] = std::copysign(1, u);
    }
    if (form.kinds[i] == RowKind::bounded && std::min(w - form.lower[i], form.upper[i] - w) <= tiny) {
      held.weight[i] = 1;
      if (std::abs(u) <= tiny) way_out[i] = w - form.lower[i] <= tiny ? 1 : -1;
    }
    if (form.kinds[i] == RowKind::grouped || form.l2[i] > 0) {
      held.weight[i] = 1;
      way_out[i] = 0;
    }
    if (way_out[i] != 0) held.weight[i] = 0;
  }
  return way_out;
}

}  // namespace

std::optional<std::string> prove_infeasible(const StandardForm& form, const Iterate& point,
                                            const Vector& u_move) {
  if (!(largest(u_move) > 0)) return {};
  for (const double tiny : {1e-6, 1e-12}) {
    const Vector weights = trimmed(form, u_move, tiny);
    if (largest(weights) == 0 || !is_farkas_vector(form, point, weights)) continue;
    std::vector<Index> rows;
    std::vector<Index> coordinates;
    for (Index i = 0; i < weights.size(); ++i) {
      if (weights[i] != 0 && form.constraint_row(i) >= 0) rows.push_back(form.constraint_row(i));
      if (weights[i] != 0 && i < form.penalty_rows) coordinates.push_back(i);
    }
    const std::string limits =
        form.has_custom_rows ? "the domain of g"
                             : "the bounds on " + problem::name_numbers("coordinate", coordinates) + " of y";
    return fmt::format("is infeasible: no x meets {} within {}", problem::name_numbers("row", rows), limits);
  }
  return {};
}

std::optional<std::string> prove_unbounded(const StandardForm& form, const Iterate& point,
                                           const Vector& z_move) {
  if (!form.has_custom_rows || !(largest(z_move) > 0)) return {};
  const Vector ray = z_move / largest(z_move);
  const Vector of_rows = form.rows * ray;
  if (largest(form.hessian * ray) > kCancels ||
      largest(of_rows.tail(form.row_count() - form.penalty_rows)) > kCancels)
    return {};
  // So long a prox step leaves the penalty's slope at infinity, which is 0 if it is bounded below.
  const double speed = largest(z_move);
  const Vector far = point.w + kFarAway * speed * of_rows;
  Vector landed = far;
  form.custom_prox(landed, kFarAway);
  const double slope = (far - landed).dot(of_rows) / kFarAway;
  if (!(slope < -1e-13 * speed && slope < -1e-6 * largest(point.u) &&
        slope < -kCancels * largest(form.linear)))
    return {};
  Index along = 0;
  form.x_of(ray).cwiseAbs().maxCoeff(&along);
  return fmt::format(
      "makes the problem unbounded: it falls for ever along a direction in which f is flat and the "
      "constraint holds, "
      "and which moves coordinate {} of x the most",
      along + 1);
}

bool is_plainly_unique(const StandardForm& form) {
  return form.hessian.nonZeros() == form.size() && (Vector(form.hessian.diagonal()).array() > 0).all();
}

// A nearly singular system magnifies the flat directions in its right side. That pushes each loose row its
// way out, and the rows that still go the wrong way are held for the next try.
std::optional<bool> is_unique(const StandardForm& form, const Iterate& solution, double size,
                              LinearSystem& system) {
  constexpr int kMostTries = 30;
  constexpr double kFlat = 1e-12;
  Stiffness held = stiffness_of(form, solution.w, 1);
  const Vector way_out = find_loose_rows(form, solution, size, held);
  Vector push(form.size());
  kernels::draw_normals(0, 0, 0, push.size(), push.data());
  push = 1e-3 * push + Vector(form.rows.transpose() * way_out);
  for (int tries = 0; tries < kMostTries; ++tries) {
    system.factor(held, 10 * kFlat);
    const Vector direction = system.solve(push).normalized();
    const Vector of_rows = form.rows * direction;
    bool changed = false;
    for (Index i = 0; i < way_out.size(); ++i) {
      const double weight = way_out[i] * of_rows[i] < 0 ? 1 : 0;
      if (way_out[i] != 0) changed = std::exchange(held.weight[i], weight) != weight || changed;
    }
    const double curvature =
        direction.dot(Vector(form.hessian * direction)) + of_rows.dot(held.times(form, of_rows));
    if (curvature <= kFlat) return form.has_custom_rows ? std::nullopt : std::optional(false);
    if (!changed) break;
  }
  return true;
}

}  // namespace siadmm::solver::adaptive
