#include "solver/adaptive/certificates.hpp"

#include <fmt/core.h>

#include "kernels/math/stream.hpp"
#include "problem/check/proofs.hpp"

namespace siadmm::solver::adaptive {
namespace {

using problem::Model;

constexpr double kCancels = 1e-11;  // of the terms of a sum that is zero in exact arithmetic

/// Without its tiny entries, nor those that push w where it has no bound.
Vector trimmed(const StandardForm& form, const Vector& move, double tiny) {
  Vector kept = move / largest(move);
  for (Index i = 0; i < kept.size(); ++i) {
    const RowKind kind = form.kinds[i];
    const bool meets_bound =
        kind == RowKind::equal ||
        (kind == RowKind::bounded && std::isfinite(kept[i] > 0 ? form.upper[i] : form.lower[i]));
    if (!meets_bound || std::abs(kept[i]) <= tiny) kept[i] = 0;
  }
  return kept;
}

/// A cheap first test, which spares the last check most candidates.
bool nearly_cancels(const StandardForm& form, const Vector& weights) {
  return largest(form.rows.transpose() * weights) <=
         kCancels * largest(absolute_column_sums(form.rows, weights));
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

/// Whether a group that is 0 could leave it at no cost to first order. The search for a flat direction holds
/// it.
bool has_loose_group(const StandardForm& form, const Iterate& at) {
  return std::ranges::any_of(form.groups, [&](const problem::RowGroup& group) {
    return at.w.segment(group.first, group.size).isZero(0) &&
           at.u.segment(group.first, group.size).norm() >= (1 - 100 * kCancels) * form.l1[group.first];
  });
}

}  // namespace

std::optional<std::string> prove_infeasible(const StandardForm& form, const Vector& u_move) {
  if (form.has_custom_rows || !(largest(u_move) > 0)) return {};
  for (const double tiny : {1e-6, 1e-12}) {
    const Vector weights = trimmed(form, u_move, tiny);
    if (largest(weights) == 0 || !nearly_cancels(form, weights)) continue;
    const Model& model = form.model;
    const auto proof = problem::check::confirm_infeasible({model.stated(), model.penalty()},
                                                          form.multiplier_of(0 * weights, weights));
    if (!proof) continue;
    const std::vector<Index>& bounded = proof->bounded_coordinates;
    return fmt::format(
        "is infeasible: no x meets {}{}{}", problem::name_numbers("row", proof->rows),
        bounded.empty() ? ""
                        : " within the bounds on " + problem::name_numbers("coordinate", bounded) + " of y",
        proof->needs_sum ? ", given the sum that y may have" : "");
  }
  return {};
}

std::optional<std::string> find_ray(const StandardForm& form, const Vector& z_move) {
  const Model& model = form.model;
  if (!model.stated().has_linear_term() || !(form.linear.dot(z_move) > 0)) return {};
  const Vector ray = z_move / largest(z_move);
  if (largest(form.hessian * ray) >
      kCancels * largest(absolute_column_sums(form.hessian, Vector::Ones(ray.size()))))
    return {};
  const Vector x = form.x_of(ray);
  if (!problem::check::confirm_ray({model.stated(), model.penalty()}, x, form.y_move_of(ray))) return {};
  return problem::check::describe_ray(model.stated(), x);
}

bool is_plainly_unique(const StandardForm& form) {
  return form.hessian.nonZeros() == form.size() && (Vector(form.hessian.diagonal()).array() > 0).all();
}

// Inverse iteration: solving with a nearly singular matrix magnifies the flat directions of the right side.
// That side moves each loose row in its free direction, and rows that still move the other way are held fixed
// in the next try.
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
    if (!changed) return has_loose_group(form, solution) ? std::nullopt : std::optional(true);
  }
  return {};
}

}  // namespace siadmm::solver::adaptive
