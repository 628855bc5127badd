#include "solver/adaptive/iterate.hpp"

namespace siadmm::solver::adaptive {
namespace {

double largest_ratio(const Vector& residuals, const Vector& sizes) {
  double ratio = 0;
  for (Index i = 0; i < residuals.size(); ++i) {
    if (std::isnan(residuals[i])) return NAN;
    if (residuals[i] != 0) ratio = std::max(ratio, std::abs(residuals[i]) / sizes[i]);
  }
  return ratio;
}

}  // namespace

void resolve(const StandardForm& form, const Vector& base, const Vector& change, const Vector& u, double rho,
             Vector& w, Vector& v) {
  const double step = 1 / rho;
  w.resize(u.size());
  v.resize(u.size());
  for (Index i = 0; i < u.size(); ++i) {
    const auto pushed_past = [&](double kink) { return u[i] + rho * ((base[i] - kink) + change[i]); };
    const double loose = base[i] + change[i] + step * u[i];
    switch (form.kinds[i]) {
      case RowKind::free:
      case RowKind::custom:
        w[i] = loose;
        v[i] = 0;
        break;
      case RowKind::equal:
      case RowKind::grouped:
        w[i] = 0;
        v[i] = pushed_past(0);
        break;
      case RowKind::absolute: {
        const double push = pushed_past(0);
        v[i] = kernels::clamp_between(push, -form.l1[i], form.l1[i]);
        w[i] = step * (push - v[i]);
        break;
      }
      case RowKind::bounded: {
        const double below = pushed_past(form.lower[i]);
        const double above = pushed_past(form.upper[i]);
        v[i] = below < 0 ? below : std::max(above, 0.0);
        w[i] = below < 0   ? form.lower[i]
               : above > 0 ? form.upper[i]
                           : kernels::clamp_between(loose, form.lower[i], form.upper[i]);
        break;
      }
    }
  }
  for (const auto [first, count] : form.groups) {
    const double share = form.l1[first] / v.segment(first, count).norm();
    for (Index i = first; share < 1 && i < first + count; ++i) {
      w[i] = step * (1 - share) * v[i];
      v[i] *= share;
    }
  }
  if (!form.has_custom_rows) return;
  const Vector before = w;
  form.custom_prox(w, step);
  v += rho * (before - w);
}

Face face_of(const StandardForm& form, const Vector& w) {
  Face face(w.size());
  for (Index i = 0; i < form.penalty_rows; ++i) {
    if (form.kinds[i] == RowKind::absolute && w[i] != 0) face[i] = w[i] > 0 ? 1 : -1;
    if (form.kinds[i] == RowKind::bounded && w[i] == form.lower[i]) face[i] = -1;
    if (form.kinds[i] == RowKind::bounded && w[i] == form.upper[i]) face[i] = 1;
  }
  for (const auto [first, count] : form.groups) face[first] = w.segment(first, count).norm() > 0 ? 1 : 0;
  return face;
}

Vector Stiffness::times(const StandardForm& form, const Vector& move) const {
  Vector across = move;
  for (const auto [first, count] : form.groups) {
    const double along = direction.segment(first, count).dot(move.segment(first, count));
    across.segment(first, count) -= along * direction.segment(first, count);
  }
  return weight.cwiseProduct(across);
}

Stiffness stiffness_of(const StandardForm& form, const Vector& w, double rho) {
  Stiffness s{Vector::Zero(w.size()), Vector::Zero(form.groups.empty() ? 0 : w.size())};
  for (Index i = 0; i < w.size(); ++i) {
    const RowKind kind = form.kinds[i];
    const bool is_held = kind == RowKind::equal || (kind == RowKind::absolute && w[i] == 0) ||
                         (kind == RowKind::bounded && (w[i] == form.lower[i] || w[i] == form.upper[i]));
    if (is_held) s.weight[i] = rho;
  }
  for (const auto [first, count] : form.groups) {
    const double length = w.segment(first, count).norm();
    s.weight.segment(first, count).setConstant(rho / (1 + rho * length / form.l1[first]));
    if (length > 0) s.direction.segment(first, count) = w.segment(first, count) / length;
  }
  return s;
}

Vector absolute_column_sums(const Sparse& matrix, const Vector& v) {
  Vector sums = Vector::Zero(matrix.cols());
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry)
      sums[entry.col()] += std::abs(entry.value() * v[row]);
  }
  return sums;
}

ResidualMeter::ResidualMeter(const StandardForm& form)
    : form_(form),
      first_step_(largest(form.smooth_gradient(Vector::Zero(form.size())))),
      row_sums_(Vector::Zero(form.row_count())) {
  for (Index row = 0; row < form.row_count(); ++row) {
    for (Sparse::InnerIterator entry(form.rows, row); entry; ++entry)
      row_sums_[row] += std::abs(entry.value());
    if (row_sums_[row] == 0) row_sums_[row] = 1;
  }
  curvature_sums_ = absolute_column_sums(form.hessian, Vector::Ones(form.size())) +
                    absolute_column_sums(form.rows, form.l2.cwiseProduct(row_sums_));
}

double ResidualMeter::dual(const Vector& smooth_gradient, const Vector& u, double size) const {
  const Vector of_multiplier = form_.rows.transpose() * u;
  if (!form_.layout.refines_solves())
    return largest_ratio(smooth_gradient + of_multiplier,
                         size * curvature_sums_.cwiseMax(1) + absolute_column_sums(form_.rows, u));
  // In these units z may turn out far larger than u, and so says little of the gradient's size.
  const double least = 0.01 * std::max({largest(u), first_step_, 1e-6 * size});
  return largest_ratio(
      smooth_gradient + of_multiplier,
      (size * curvature_sums_ + form_.linear.cwiseAbs() + absolute_column_sums(form_.rows, u)).array() +
          least);
}

Residuals ResidualMeter::of(const Iterate& point) const {
  constexpr double kLeastObjective = 1e-9;  // of |z|^2, for an exact fit
  const double size = size_of(point.z);
  const Vector shortfall = Vector(form_.rows * point.z) - form_.offset - point.w;
  const double at_stake = shortfall.cwiseAbs().dot(point.u.cwiseAbs().cwiseMax(form_.l1));
  double objective =
      form_.smooth_size(point.z) + form_.simple_value(point.w) + kLeastObjective * point.z.squaredNorm();
  if (form_.has_custom_rows &&
      form_.layout.refines_solves())  // the penalty's tangent stands in for its value
    objective += point.u.cwiseAbs().dot(point.w.cwiseAbs());
  return {largest_ratio(shortfall, size * row_sums_ + form_.offset.cwiseAbs()),
          dual(form_.smooth_gradient(point.z), point.u, size), at_stake == 0 ? 0 : at_stake / objective};
}

}  // namespace siadmm::solver::adaptive
