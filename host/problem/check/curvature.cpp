#include "problem/check/curvature.hpp"

#include "problem/dense.hpp"

namespace siadmm::problem::check {
namespace {

/// R, such that the loss is |R v|^2 plus terms of lower order.
Dense root_of(const StatedLoss& loss) {
  constexpr double kLeastEigenvalue = 1e-14;  // of the largest
  if (loss.is_table()) return loss.matrix.to_dense() / std::sqrt(static_cast<double>(loss.centre.size()));
  if (loss.is_zero()) return Dense::Zero(0, loss.dimension);
  const Dense covariance = loss.matrix.to_dense();
  const Vector sizes = covariance.diagonal().cwiseSqrt();
  if (loss.matrix.is_diagonal()) return sizes.asDiagonal();
  const Vector units = (sizes.array() > 0).select(sizes.cwiseInverse(), 0);
  const auto [values, vectors] =
      Operator::dense(units.asDiagonal() * covariance * units.asDiagonal()).eigensystem();
  const Vector roots = (values.array() > kLeastEigenvalue * values.maxCoeff()).select(values, 0).cwiseSqrt();
  return roots.asDiagonal() * vectors.transpose() * sizes.asDiagonal();
}

Vector inverse_lengths(const Dense& columns) {
  const Vector lengths = columns.colwise().norm();
  return (lengths.array() > 0).select(lengths.cwiseInverse(), 1);
}

Dense stacked(const Dense& top, const Dense& bottom) {
  Dense both(top.rows() + bottom.rows(), top.cols());
  both << top, bottom;
  return both;
}

bool has_independent_columns(const Dense& matrix) {
  return matrix.rows() >= matrix.cols() &&
         PivotedQr(matrix * inverse_lengths(matrix).asDiagonal()).rank == matrix.cols();
}

bool gives_y(const Statement& stated) { return stated.b.is_invertible_diagonal(); }

/// The objective around a point, on the piece of the penalty that the point is on. x moves by the head of d,
/// and y by `of_y` d, where `tied` d = 0. The losses and the penalty then curve by |root d|^2.
class Neighbourhood {
 public:
  Neighbourhood(const Stated& problem, const Point& point);

  /// Frees the coordinates of y that only rounding holds on a bound or a kink. Returns whether there were
  /// any.
  bool release_weakly_held();
  /// Holds again those of them that a move would take out of their box. Returns whether there were any.
  bool hold_blocked(const Vector& y_move);

  Dense held_rows() const;
  /// The gradient less A' lambda and B' lambda. Those terms are orthogonal to every feasible move, and
  /// without them the projection cancels nothing large.
  Vector slope() const;
  /// How far the objective falls along a Newton step that would lower a quadratic by `decrement`.
  double fall_along(const Vector& y_move, double decrement) const;

  Dense of_y;
  Dense root;
  double objective_size = 0;

 private:
  void add_box(const Penalty& g, const Vector& y);
  void add_norms(const Penalty& g, const Vector& y);
  double room_for(Index i, double move) const { return (move < 0 ? room_below_ : room_above_)[i]; }

  Dense tied_;
  Vector x_slope_;
  Sums subgradient_;        // B' lambda
  ExtendedVector y_slope_;  // of g
  Vector rounding_of_subgradient_;
  Marks is_held_;
  Vector room_below_;  // before a coordinate meets a bound or a kink
  Vector room_above_;
  Vector kink_;  // by how much the slope rises there; infinite for a bound, and 0 in a group
};

Neighbourhood::Neighbourhood(const Stated& problem, const Point& point)
    : subgradient_(transposed_times(problem.statement.b, point.lambda)),
      y_slope_(ExtendedVector::Zero(point.y.size())),
      is_held_(Marks::Zero(point.y.size())),
      room_below_(Vector::Constant(point.y.size(), HUGE_VAL)),
      room_above_(room_below_),
      kink_(Vector::Zero(point.y.size())) {
  constexpr double kRounding = 1e-10;
  const Statement& stated = problem.statement;
  const Index n = point.x.size();
  const Index size = n + (gives_y(stated) ? 0 : point.y.size());
  if (gives_y(stated)) {
    of_y = -(stated.b.diagonal_entries().cwiseInverse().asDiagonal() * stated.a.to_dense());
    tied_ = Dense(0, size);
  } else {
    of_y = Dense::Identity(size, size).bottomRows(point.y.size());
    tied_ = stacked(stated.a.to_dense().transpose(), stated.b.to_dense().transpose()).transpose();
  }
  const Dense of_f = root_of(stated.f);
  root = Dense::Zero(of_f.rows(), size);
  root.leftCols(n) = of_f;
  const Sums x_condition = x_gradient_of(stated, point.x) - transposed_times(stated.a, point.lambda);
  x_slope_ = x_condition.rounded();
  rounding_of_subgradient_ =
      kRounding * transposed_times(stated.b, room_in(stated.a, x_condition.terms, true)).terms;

  objective_size = stated.f.excess(point.x);
  if (stated.has_linear_term()) objective_size += std::abs(stated.linear.dot(point.x));
  if (stated.g) {
    root = stacked(root, root_of(*stated.g) * of_y);
    y_slope_ = gradient_of(*stated.g, point.y).value;
    objective_size += stated.g->excess(point.y);
  } else if (problem.penalty->kind == kernels::PenaltyKind::box) {
    add_box(*problem.penalty, point.y);
  } else {
    add_norms(*problem.penalty, point.y);
  }
}

void Neighbourhood::add_box(const Penalty& g, const Vector& y) {
  room_below_ = y - g.lower;
  room_above_ = g.upper - y;
  is_held_ = room_below_.array() == 0 || room_above_.array() == 0;
  kink_.setConstant(HUGE_VAL);
  if (g.has_sum() && (g.has_total() || y.sum() >= g.sums[1] - kFinestShareOfTerms * y.lpNorm<1>()))
    tied_ = stacked(tied_, of_y.colwise().sum());
}

void Neighbourhood::add_norms(const Penalty& g, const Vector& y) {
  const bool is_grouped = g.kind == kernels::PenaltyKind::group_l1;
  Dense own_root = Dense::Zero(is_grouped || g.l2.maxCoeff() > 0 ? y.size() : 0, of_y.cols());
  for (Index k = 0, first = 0, count = 1; first < y.size(); ++k, first += count) {
    if (is_grouped) count = static_cast<Index>(g.group_starts[k + 1]) - first;
    const double l1 = g.l1[std::min(first, g.l1.size() - 1)];
    const double l2 = is_grouped ? 0 : g.l2[std::min(first, g.l2.size() - 1)];
    const ExtendedVector own = y.segment(first, count).cast<Extended>();
    const auto length = static_cast<double>(own.norm());
    objective_size += length * (l1 + l2 * length / 2);
    is_held_.segment(first, count).setConstant(length == 0 && l1 > 0);
    if (length > 0) y_slope_.segment(first, count) = (l1 / own.norm() + l2) * own;
    if (count == 1) {
      const bool is_positive = length > 0 ? y[first] > 0 : subgradient_.value[first] > 0;
      (is_positive ? room_below_ : room_above_)[first] = length;
      if (length == 0) y_slope_[first] = is_positive ? l1 : -l1;
      kink_[first] = 2 * l1;
    }
    const auto moves = of_y.middleRows(first, count);
    if (l2 > 0) own_root.middleRows(first, count) = std::sqrt(l2 / 2) * moves;
    if (count > 1 && length > 0) {
      const Vector along = y.segment(first, count) / length;
      own_root.middleRows(first, count) =
          std::sqrt(l1 / (2 * length)) * (moves - along * (along.transpose() * moves));
    }
  }
  root = stacked(root, own_root);
}

bool Neighbourhood::release_weakly_held() {
  const Marks is_weak =
      is_held_ && kink_.array() > 0 && room_below_.array() + room_above_.array() > 0 &&
      (y_slope_ - subgradient_.value).cast<double>().array().abs() <= rounding_of_subgradient_.array();
  is_held_ = is_held_ && !is_weak;
  return is_weak.any();
}

bool Neighbourhood::hold_blocked(const Vector& y_move) {
  bool found = false;
  for (Index i = 0; i < y_move.size(); ++i) {
    if (!is_held_[i] && std::isinf(kink_[i]) && room_for(i, y_move[i]) == 0) found = is_held_[i] = true;
  }
  return found;
}

Dense Neighbourhood::held_rows() const { return stacked(tied_, of_y(numbers_of(is_held_), Eigen::all)); }

Vector Neighbourhood::slope() const {
  Vector whole =
      of_y.transpose() * Vector(is_held_.select(0, (y_slope_ - subgradient_.value).cast<double>()));
  whole.head(x_slope_.size()) += x_slope_;
  return whole;
}

double Neighbourhood::fall_along(const Vector& y_move, double decrement) const {
  constexpr int kHalvings = 50;
  double most = 0;
  for (int k = 0; k < kHalvings; ++k) {
    const double length = std::ldexp(1.0, -k);
    double fall = length * (2 - length) * decrement;
    for (Index i = 0; i < y_move.size(); ++i) {
      const double beyond = length * std::abs(y_move[i]) - room_for(i, y_move[i]);
      if (!is_held_[i] && beyond > 0) fall -= kink_[i] * beyond;
    }
    most = std::max(most, fall);
  }
  return most;
}

/// A basis of the d with held d = 0. It keeps most coordinates as they are, and with them their units.
Dense null_space_of(const Dense& held) {
  const Index size = held.cols();
  if (held.rows() == 0) return Dense::Identity(size, size);
  const Dense rows = inverse_lengths(held.transpose()).asDiagonal() * held;
  const Vector units = inverse_lengths(rows);
  const PivotedQr factors(rows * units.asDiagonal());
  const Index free = size - factors.rank;
  Dense basis(size, free);
  basis(factors.order, Eigen::all) =
      stacked(-solve_upper(factors.r.leftCols(factors.rank), Dense(factors.r.rightCols(free))),
              Dense::Identity(free, free));
  return units.asDiagonal() * basis;
}

struct NewtonStep {
  Vector y_move;
  double decrement = 0;
  double condition = 1;
};

NewtonStep newton_step(const Neighbourhood& around) {
  NewtonStep none{Vector::Zero(around.of_y.rows())};
  Dense basis = null_space_of(around.held_rows());
  if (basis.cols() == 0) return none;
  // Each column is scaled by the size of its terms and not of its sum, so a column that has cancelled to a
  // rounding error is not magnified.
  basis *= inverse_lengths(Dense(around.root.cwiseAbs()) * Dense(basis.cwiseAbs())).asDiagonal();
  const PivotedQr factors(around.root * basis);
  const Index rank = factors.rank;
  if (rank == 0) return none;
  const Dense curved = Dense(basis(Eigen::all, factors.order)).leftCols(rank);
  const Dense r = factors.r.leftCols(rank);
  const Vector half_way = solve_upper_transposed(r, curved.transpose() * around.slope()) / 2;
  return {around.of_y * Vector(curved * solve_upper(r, Vector(-half_way))), half_way.squaredNorm(),
          std::abs(r(0, 0) / r(rank - 1, rank - 1))};
}

}  // namespace

double work_of_curvature(const Stated& problem) {
  const Statement& stated = problem.statement;
  const auto rows_of = [](const StatedLoss& loss) {
    constexpr Index kWorkOfEigenvectors = 6;
    return loss.matrix.rows() * (loss.is_table() || loss.matrix.is_diagonal() ? 1 : kWorkOfEigenvectors);
  };
  const Index rows = rows_of(stated.f) + (stated.g ? rows_of(*stated.g) : 0) + stated.a.rows();
  const auto size =
      static_cast<double>(stated.a.cols() + (gives_y(stated) && !stated.g ? 0 : stated.b.cols()));
  return 2 * (static_cast<double>(rows) + size) * size * size;
}

std::optional<Violation> find_lower_objective(const Stated& problem, const Point& point, double share) {
  constexpr int kMostTries = 4;
  constexpr double kExactFit = 1e-20;  // of the objective at 0
  if (problem.penalty != nullptr && problem.penalty->is_custom()) return {};
  Neighbourhood around(problem, point);
  if (around.root.rows() == 0) return {};
  const Statement& stated = problem.statement;
  const double at_zero = stated.f.excess(0 * point.x) + (stated.g ? stated.g->excess(0 * point.y) : 0);
  for (int tries = 0; tries < kMostTries; ++tries) {
    const NewtonStep step = newton_step(around);
    const double fall = around.fall_along(step.y_move, step.decrement);
    if (fall > share * around.objective_size + kExactFit * at_zero)
      return Violation{Violation::Kind::objective, 0, fall, fall / around.objective_size, step.condition};
    if (!(tries == 0 ? around.release_weakly_held() : around.hold_blocked(step.y_move))) break;
  }
  return {};
}

bool is_strictly_convex_near(const StatedLoss& table, const Vector& v, double tol) {
  constexpr double kClearPivot = 1e-10;
  constexpr double kWidest = 2000;
  if (table.is_held_by_ridge()) return true;
  const Sums margins = times(table.matrix, v);
  const double bend = table.function.visit([](auto own) { return own.bend(); });
  Vector curved(table.centre.size());
  for (Index row = 0; row < curved.size(); ++row) {
    const auto margin = static_cast<double>(margins.value[row]);
    const double doubt = 10 * std::sqrt(tol) * bend + 100 * tol * margins.terms[row];
    const bool is_inside = table.function.curvature(margin - doubt, table.centre[row]) > 0 &&
                           table.function.curvature(margin + doubt, table.centre[row]) > 0;
    curved[row] = is_inside && table.weight_of(row) > 0 ? 1 : 0;
  }
  if (table.has_ridge()) return curved.sum() > 0;  // only the intercept was in doubt
  if (table.matrix.is_diagonal()) return table.matrix.is_invertible_diagonal() && curved.minCoeff() > 0;
  const auto n = static_cast<double>(table.dimension);
  if (curved.sum() < n || n > kWidest) return false;
  Dense gram = Dense::Zero(table.dimension, table.dimension);
  add_weighted_gram(gram, table.matrix, curved);
  if (!(gram.diagonal().minCoeff() > 0)) return false;
  const Vector units = gram.diagonal().cwiseSqrt().cwiseInverse();
  gram = units.asDiagonal() * gram * units.asDiagonal();
  gram.diagonal().array() -= kClearPivot;
  return static_cast<bool>(Cholesky(std::move(gram)));
}

bool has_full_rank(const Stated& problem) {
  const Statement& stated = problem.statement;
  if (!has_independent_columns(root_of(stated.f))) return false;
  if (gives_y(stated) || (problem.penalty != nullptr && problem.penalty->strong_convexity() > 0)) return true;
  return has_independent_columns(stated.b.to_dense()) ||
         (stated.g && has_independent_columns(root_of(*stated.g)));
}

}  // namespace siadmm::problem::check
