#include "problem/standard_form.hpp"

#include <numeric>
#include "problem/dense.hpp"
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
  if (!loss.is_table()) return 2 * loss.matrix;
  const double scale = 2 / static_cast<double>(loss.centre.size());
  if (loss.matrix.is_diagonal() || loss.matrix.holds_gram()) return scale * loss.matrix.gram();
  Dense lower = Dense::Zero(loss.dimension, loss.dimension);
  add_gram(lower, loss.matrix.dense_entries(), scale);
  return Operator::dense(lower.selfadjointView<Eigen::Lower>());
}

/// The geometric mean of the sizes that are more than rounding beside the largest.
double typical_of(const Vector& sizes) {
  constexpr double kWidestRange = 1e9;
  return geometric_mean((sizes.array() * kWidestRange > sizes.maxCoeff()).select(sizes, 0));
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

StandardForm::StandardForm(const Model& own_model, const Layout& own_layout)
    : model(own_model),
      layout(own_layout),
      penalty_rows(model.penalty() != nullptr ? model.y_size() : 0),
      constraint_rows_(model.rows().kept),
      y_is_given_(penalty_rows > 0 && model.stated().b.is_invertible_diagonal()) {
  const Statement& stated = model.stated();
  if (layout.refines_solves() ||
      layout.is_precise) {  // a row that was taken for redundant may only nearly be
    constraint_rows_.resize(stated.a.rows());
    std::iota(constraint_rows_.begin(), constraint_rows_.end(), 0);
  }
  Draft draft{to_std(feature_sizes(stated))};
  if (y_is_given_) draft.sizes.resize(model.x_size());
  add_penalty_and_constraint(draft);
  if (penalty_rows > 0 && model.penalty()->has_sum()) add_sum_of_penalty_rows(draft);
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
    linear.segment(first, loss->dimension) = -loss->gradient(Vector::Zero(loss->dimension));
  linear.head(stated.linear.size()) -= stated.linear;
  describe_penalty();
  units_ = Vector::Ones(cols);
  row_factors_ = Vector::Ones(row_count());
  if (layout.units == Layout::Units::of_features)
    take_units(column_units(rows.topRows(constraint_end), std::sqrt(2.0) * to_vector(draft.sizes)));
  if (layout.units == Layout::Units::of_constraint) {
    take_units(equilibrating_units(rows));
    balance();
  }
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
  for (const Index row : constraint_rows_) {
    draft.rows.add_row_of(a, row);
    draft.rows.add_row_of(b, row, a.cols());
    draft.end_row(RowKind::equal, stated.right_side[row]);
  }
}

void StandardForm::add_sum_of_penalty_rows(Draft& draft) {
  const Sparse so_far = draft.rows.finish(std::ssize(draft.sizes));
  const Vector ones = Vector::Ones(penalty_rows);
  const Vector sum = so_far.topRows(penalty_rows).transpose() * ones;
  for (Index col = 0; col < sum.size(); ++col) draft.rows.add(col, sum[col]);
  sum_row_ = so_far.rows();
  const Penalty& g = *model.penalty();
  draft.end_row(g.has_total() ? RowKind::equal : RowKind::bounded,
                Vector::Map(draft.offset.data(), penalty_rows).sum() + (g.has_total() ? g.sums[1] : 0));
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
  } else if (loss.is_table() && (layout.is_precise || !suits_gram(matrix))) {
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
  if (sum_row_ && !g->has_total())
    std::tie(lower[*sum_row_], upper[*sum_row_]) = std::pair(g->sums[0], g->sums[1]);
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

void StandardForm::take_units(const Vector& units) {
  Vector lengths = row_lengths(rows, units);
  const auto tie = [&](Index first, Index count) {
    lengths.segment(first, count).setConstant(geometric_mean(lengths.segment(first, count)));
  };
  for (const RowGroup& group : groups) tie(group.first, group.size);
  if (has_custom_rows) tie(0, penalty_rows);
  const Vector factors = (lengths.array() > 0).select(lengths.cwiseInverse(), 1);
  for (Index i = 0; i < row_count(); ++i) {
    const double factor = factors[i];
    offset[i] *= factor;
    lower[i] *= factor;
    upper[i] *= factor;
    l1[i] /= factor;
    l2[i] /= factor * factor;
  }
  rescale(rows, factors, units);
  rescale(hessian, units, units);
  linear.array() *= units.array();
  units_.array() *= units.array();
  row_factors_.array() *= factors.array();
}

// Multiplying every unit by one factor shrinks z and enlarges u, or the reverse, and leaves the rows
// unchanged.
void StandardForm::balance() {
  constexpr double kStiffest = 1e3;
  constexpr double kNoBound = 1e15;  // a bound this far away is a way to write infinity
  Vector places(3 * row_count());
  places << offset + lower, offset + upper, (l2.array() > 0).select(offset, 0);
  places = (places.array().abs() < kNoBound).select(places.cwiseAbs(), 0);
  const double primal = typical_of(places);
  const double curvature = std::max(Vector(hessian.diagonal()).maxCoeff(), l2.maxCoeff());
  Vector slopes(size() + row_count() + 1);
  slopes << linear.cwiseAbs(), l1, has_custom_rows ? 0 : curvature * primal;
  const double unit = std::sqrt(layout.imbalance * primal / typical_of(slopes));
  take_units(Vector::Constant(size(), std::min(unit, kStiffest / std::sqrt(curvature))));
}

double StandardForm::smooth_size(const Vector& z) const {
  const Vector own = z.cwiseProduct(units_);
  const Vector c = rows * z - offset;
  double value = c.dot(l2.cwiseProduct(c)) / 2;
  for (const auto& [loss, first] : in_hessian_)
    value += std::max(0.0, loss->excess(own.segment(first, loss->dimension)));
  const Vector& slopes = model.stated().linear;
  return value + slopes.cwiseAbs().dot(own.head(slopes.size()).cwiseAbs());
}

Vector StandardForm::smooth_gradient(const Vector& z) const {
  const Vector own = z.cwiseProduct(units_);
  Vector gradient = Vector::Zero(size());
  for (const auto& [loss, first] : in_hessian_)
    gradient.segment(first, loss->dimension) = loss->gradient(own.segment(first, loss->dimension));
  gradient.head(model.stated().linear.size()) += model.stated().linear;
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
  g.settle_sum(y);
  return y;
}

Vector StandardForm::multiplier_of(const Vector& w, const Vector& u) const {
  const Vector whole = (u + l2.cwiseProduct(w)).cwiseProduct(row_factors_);
  if (y_is_given_)
    return (whole.head(penalty_rows).array() + (sum_row_ ? whole[*sum_row_] : 0)) /
           model.stated().b.diagonal_entries().array();
  Vector multiplier = Vector::Zero(model.stated().a.rows());
  multiplier(constraint_rows_) = -whole.segment(penalty_rows, std::ssize(constraint_rows_));
  return multiplier;
}

Vector StandardForm::y_move_of(const Vector& z_move) const {
  if (!y_is_given_) return z_move.cwiseProduct(units_).segment(model.x_size(), model.y_size());
  return Vector(rows * z_move).cwiseQuotient(row_factors_).head(penalty_rows);
}

}  // namespace siadmm::problem
