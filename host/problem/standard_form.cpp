#include "problem/standard_form.hpp"

#include "problem/sparse.hpp"

namespace siadmm::problem {
namespace {

/// Whether a table's Gram matrix is a cheaper way to hold it than its rows.
bool suits_gram(const Operator& features) {
  if (features.form() != Operator::Form::dense) return features.is_diagonal();
  const Index entries = (features.dense_entries().array() != 0).count();
  return 4 * features.rows() >= features.cols() && 10 * entries >= features.rows() * features.cols();
}

Operator hessian_of(const StatedLoss& loss) {
  if (!loss.can().is_quadratic) return Operator::identity(loss.dimension, 2);
  if (!loss.is_table()) return 2 * loss.matrix;
  const double scale = 2 / static_cast<double>(loss.centre.size());
  if (loss.matrix.is_diagonal()) return scale * loss.matrix.gram();
  Dense lower = Dense::Zero(loss.dimension, loss.dimension);
  lower.selfadjointView<Eigen::Lower>().rankUpdate(loss.matrix.dense_entries().transpose(), scale);
  return Operator::dense(lower.selfadjointView<Eigen::Lower>());
}

Vector gradient_of(const StatedLoss& loss, const Vector& v) {
  return loss.can().is_quadratic ? loss.gradient(v) : Vector(2 * v);
}

Vector to_vector(const std::vector<double>& values) { return Vector::Map(values.data(), std::ssize(values)); }

}  // namespace

struct StandardForm::Draft {
  void end_row(RowKind kind, double own_offset, double own_l2 = 0) {
    rows.end_row();
    kinds.push_back(kind);
    offset.push_back(own_offset);
    l2.push_back(own_l2);
  }

  std::vector<double> sizes;  // of each column's feature
  SparseBuilder hessian = {};
  SparseBuilder rows = {};
  std::vector<RowKind> kinds = {};
  std::vector<double> offset = {};
  std::vector<double> l2 = {};
};

StandardForm::StandardForm(const Model& own_model, bool scale)
    : model(own_model),
      penalty_rows(model.penalty() != nullptr ? model.y_size() : 0),
      y_is_given_(penalty_rows > 0 && model.stated().b.is_diagonal() &&
                  (model.stated().b.diagonal_entries().array() != 0).all()) {
  const Statement& stated = model.stated();
  Draft draft{to_std(feature_sizes(stated))};
  if (y_is_given_) draft.sizes.resize(model.x_size());
  add_penalty_and_constraint(draft);
  const Index constraint_end = std::ssize(draft.kinds);
  add_loss(draft, stated.f, 0);
  if (stated.g) add_loss(draft, *stated.g, model.x_size());

  const Index cols = std::ssize(draft.sizes);
  for (Index row = model.x_size() + (stated.g ? model.y_size() : 0); row < cols; ++row)
    draft.hessian.end_row();
  hessian = draft.hessian.finish(cols);
  rows = draft.rows.finish(cols);
  kinds = std::move(draft.kinds);
  offset = to_vector(draft.offset);
  l2 = to_vector(draft.l2);
  linear = Vector::Zero(cols);
  for (const auto& [loss, first] : in_hessian_)
    linear.segment(first, loss->dimension) = -gradient_of(*loss, Vector::Zero(loss->dimension));
  describe_penalty();
  units_ = Vector::Ones(cols);
  row_factors_ = Vector::Ones(row_count());
  if (scale) bring_to_like_units(to_vector(draft.sizes), constraint_end);
}

void StandardForm::add_penalty_and_constraint(Draft& draft) const {
  const Statement& stated = model.stated();
  const Sparse a = stated.a.to_sparse();
  if (y_is_given_) {
    const Vector of_b = stated.b.diagonal_entries();
    for (Index row = 0; row < a.rows(); ++row) {
      draft.rows.add_row_of(a, row, 0, -1 / of_b[row]);
      draft.end_row(RowKind::free, -stated.right_side[row] / of_b[row]);
    }
    return;
  }
  for (Index row = 0; row < penalty_rows; ++row) {
    draft.rows.add(a.cols() + row, 1);
    draft.end_row(RowKind::free, 0);
  }
  const Sparse b = stated.b.to_sparse();
  for (const Index row : model.rows().kept) {
    draft.rows.add_row_of(a, row);
    draft.rows.add_row_of(b, row, a.cols());
    draft.end_row(RowKind::equal, stated.right_side[row]);
  }
}

void StandardForm::add_loss(Draft& draft, const StatedLoss& loss, Index first) {
  const Operator& matrix = loss.matrix;
  Sparse own_hessian(loss.dimension, loss.dimension);
  if (matrix.form() == Operator::Form::filter) {
    // The covariance is F diag(gain) F', so the loss is the sum of gain s^2, with s = F'(v - truth).
    for (Index i = 0; i < loss.dimension; ++i) {
      const Index s = std::ssize(draft.sizes);
      draft.sizes.push_back(1);
      draft.rows.add(first + i, 1);
      draft.rows.add(s, -1);
      if (i + 1 < loss.dimension) draft.rows.add(s + 1, matrix.feedback()[i + 1]);
      draft.end_row(RowKind::equal, loss.centre[i]);
      draft.rows.add(s, 1);
      draft.end_row(RowKind::free, 0, 2 * matrix.entries()[i]);
    }
  } else if (loss.is_table() && !suits_gram(matrix)) {
    const Sparse features = matrix.to_sparse();
    for (Index row = 0; row < features.rows(); ++row) {
      draft.rows.add_row_of(features, row, first);
      draft.end_row(RowKind::free, loss.centre[row], 2 / static_cast<double>(features.rows()));
    }
  } else {
    own_hessian = hessian_of(loss).to_sparse();
    in_hessian_.emplace_back(&loss, first);
  }
  for (Index row = 0; row < loss.dimension; ++row) {
    draft.hessian.add_row_of(own_hessian, row, first);
    draft.hessian.end_row();
  }
}

void StandardForm::describe_penalty() {
  l1 = lower = upper = Vector::Zero(row_count());
  const Penalty* g = model.penalty();
  if (g == nullptr) return;
  has_custom_rows = g->is_custom();
  for (Index i = 0; i < penalty_rows; ++i) {
    if (has_custom_rows) {
      kinds[i] = RowKind::custom;
    } else if (g->kind == kernels::PenaltyKind::box) {
      lower[i] = g->lower[i];
      upper[i] = g->upper[i];
      if (std::isfinite(lower[i]) || std::isfinite(upper[i])) kinds[i] = RowKind::bounded;
      if (lower[i] != upper[i]) continue;
      kinds[i] = RowKind::equal;
      offset[i] += lower[i];
    } else {
      const bool grouped = g->kind == kernels::PenaltyKind::group_l1;
      l1[i] = g->l1[std::min(i, g->l1.size() - 1)];
      if (!grouped) l2[i] = g->l2[std::min(i, g->l2.size() - 1)];
      if (l1[i] > 0) kinds[i] = grouped ? RowKind::grouped : RowKind::absolute;
    }
  }
  for (Index k = 0; k + 1 < g->group_starts.size() && l1[0] > 0; ++k) {
    const auto first = static_cast<Index>(g->group_starts[k]);
    const Index count = static_cast<Index>(g->group_starts[k + 1]) - first;
    if (count == 1) kinds[first] = RowKind::absolute;
    if (count > 1) groups.push_back({first, count});
  }
}

void StandardForm::bring_to_like_units(Vector sizes, Index constraint_end) {
  sizes *= std::sqrt(2.0);  // so that the Hessian's diagonal is 1
  units_ = column_units(rows.topRows(constraint_end), sizes);
  Vector lengths = row_lengths(rows, units_);
  const auto tie = [&](Index first, Index count) {
    lengths.segment(first, count).setConstant(geometric_mean(lengths.segment(first, count)));
  };
  for (const RowGroup& group : groups) tie(group.first, group.size);
  if (has_custom_rows) tie(0, penalty_rows);
  for (Index i = 0; i < row_count(); ++i) {
    const double factor = row_factors_[i] = lengths[i] > 0 ? 1 / lengths[i] : 1;
    offset[i] *= factor;
    lower[i] *= factor;
    upper[i] *= factor;
    l1[i] /= factor;
    l2[i] /= factor * factor;
  }
  rescale(rows, row_factors_, units_);
  rescale(hessian, units_, units_);
  linear.array() *= units_.array();
}

double StandardForm::smooth_value(const Vector& z) const {
  const Vector own = z.cwiseProduct(units_);
  const Vector c = rows * z - offset;
  double value = c.dot(l2.cwiseProduct(c)) / 2;
  for (const auto& [loss, first] : in_hessian_) {
    const Vector v = own.segment(first, loss->dimension);
    value += loss->can().is_quadratic ? std::max(0.0, loss->excess(v)) : v.squaredNorm();
  }
  return value;
}

Vector StandardForm::smooth_gradient(const Vector& z) const {
  const Vector own = z.cwiseProduct(units_);
  Vector gradient = Vector::Zero(size());
  for (const auto& [loss, first] : in_hessian_)
    gradient.segment(first, loss->dimension) = gradient_of(*loss, own.segment(first, loss->dimension));
  gradient.array() *= units_.array();
  if (!l2.isZero(0)) gradient += rows.transpose() * Vector(l2.cwiseProduct(rows * z - offset));
  return gradient;
}

double StandardForm::simple_value(const Vector& w) const {
  double value = 0;
  for (Index i = 0; i < penalty_rows; ++i)
    value += kinds[i] == RowKind::absolute ? l1[i] * std::abs(w[i]) : 0;
  for (const RowGroup& group : groups) value += l1[group.first] * w.segment(group.first, group.size).norm();
  return value;
}

void StandardForm::custom_prox(Vector& w, double step) const {
  const double factor = row_factors_[0];
  Vector y = w.head(penalty_rows) / factor;
  model.penalty()->prox(y, Vector::Constant(1, step / (factor * factor)));
  w.head(penalty_rows) = factor * y;
}

Vector StandardForm::y_of(const Vector& z, const Vector& w) const {
  if (penalty_rows == 0) return z.cwiseProduct(units_).segment(model.x_size(), model.y_size());
  Vector y = w.cwiseQuotient(row_factors_).head(penalty_rows);
  const Penalty& g = *model.penalty();
  for (Index i = 0; i < g.lower.size(); ++i) {  // a coordinate on a bound lands exactly on it
    y[i] = w[i] == lower[i]   ? g.lower[i]
           : w[i] == upper[i] ? g.upper[i]
                              : std::clamp(y[i], g.lower[i], g.upper[i]);
  }
  return y;
}

Vector StandardForm::multiplier_of(const Vector& w, const Vector& u) const {
  const Vector whole = (u + l2.cwiseProduct(w)).cwiseProduct(row_factors_);
  if (y_is_given_) return whole.head(penalty_rows).cwiseQuotient(model.stated().b.diagonal_entries());
  Vector multiplier = Vector::Zero(model.stated().a.rows());
  for (Index row = penalty_rows; constraint_row(row) >= 0; ++row)
    multiplier[constraint_row(row)] = -whole[row];
  return multiplier;
}

Index StandardForm::constraint_row(Index row) const {
  if (y_is_given_) return row < penalty_rows ? row : -1;
  const Index among_kept = row - penalty_rows;
  return among_kept >= 0 && among_kept < std::ssize(model.rows().kept) ? model.rows().kept[among_kept] : -1;
}

}  // namespace siadmm::problem
