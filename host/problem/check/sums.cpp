#include "problem/check/sums.hpp"

#include "problem/expectation.hpp"

namespace siadmm::problem::check {
namespace {

/// shift I + F diag(gain) F', where F is a recursion.
Sums filter_times(const Operator& filter, const Sums& v) {
  Sums out = v;
  const auto carry = [&](Index to, Index from, double feedback) {
    out.value[to] += feedback * out.value[from];
    out.terms[to] += std::abs(feedback) * out.terms[from];
  };
  for (Index i = filter.rows() - 1; i > 0; --i) carry(i - 1, i, filter.feedback()[i]);
  out.value.array() *= filter.entries().cast<Extended>().array();
  out.terms.array() *= filter.entries().array();
  for (Index i = 1; i < filter.rows(); ++i) carry(i, i - 1, filter.feedback()[i]);
  return out + Sums(filter.shift() * v.value, std::abs(filter.shift()) * v.terms);
}

// Extended numbers are slow to load and store, so a dense product takes four columns at a time, and keeps
// their four numbers in registers. Past the last column, that one is read again and counts for nothing.
std::array<const double*, 4> four_columns(const Dense& matrix, Index first) {
  const auto column = [&](Index k) { return matrix.col(std::min(first + k, matrix.cols() - 1)).data(); };
  return {column(0), column(1), column(2), column(3)};
}

Sums dense_times(const Dense& matrix, const Sums& v) {
  Sums out(Vector::Zero(matrix.rows()));
  for (Index first = 0; first < matrix.cols(); first += 4) {
    const Index end = std::min(first + 4, matrix.cols());
    if (v.terms.segment(first, end - first).isZero(0)) continue;
    const auto [a, b, c, d] = four_columns(matrix, first);
    const auto factor = [&](Index k) { return first + k < end ? v.value[first + k] : 0; };
    const Extended of_a = factor(0), of_b = factor(1), of_c = factor(2), of_d = factor(3);
    for (Index row = 0; row < matrix.rows(); ++row)
      out.value[row] = out.value[row] + a[row] * of_a + b[row] * of_b + c[row] * of_c + d[row] * of_d;
    for (Index col = first; col < end; ++col) out.terms += matrix.col(col).cwiseAbs() * v.terms[col];
  }
  return out;
}

Sums dense_transposed_times(const Dense& matrix, const Sums& v) {
  Sums out(Vector::Zero(matrix.cols()));
  for (Index first = 0; first < matrix.cols(); first += 4) {
    const auto [a, b, c, d] = four_columns(matrix, first);
    Extended of_a = 0, of_b = 0, of_c = 0, of_d = 0;
    for (Index row = 0; row < matrix.rows(); ++row) {
      const Extended factor = v.value[row];
      of_a += a[row] * factor;
      of_b += b[row] * factor;
      of_c += c[row] * factor;
      of_d += d[row] * factor;
    }
    const std::array sums{of_a, of_b, of_c, of_d};
    for (Index col = first; col < std::min(first + 4, matrix.cols()); ++col) {
      out.value[col] = sums[col - first];
      out.terms[col] = matrix.col(col).cwiseAbs().dot(v.terms);
    }
  }
  return out;
}

Sums product(const Operator& matrix, const Sums& v, bool is_transposed) {
  if (matrix.form() == Operator::Form::filter) return filter_times(matrix, v);
  if (matrix.form() == Operator::Form::dense)
    return (is_transposed ? dense_transposed_times : dense_times)(matrix.dense_entries(), v);
  Sums out(Vector::Zero(is_transposed ? matrix.cols() : matrix.rows()));
  for_each_entry(matrix, [&](Index to, Index from, double entry) {
    if (is_transposed) std::swap(to, from);
    out.value[to] += entry * v.value[from];
    out.terms[to] += std::abs(entry) * v.terms[from];
  });
  return out;
}

Sums mean_gradient_of_rows(const StatedLoss& loss, const Sums& v) {
  return mean_of_rows(loss, slopes_of(loss, times(loss.matrix, v)));
}

Sums expected_gradient(const StatedLoss& loss, const Sums& v) {
  const MarginMoments moments = moments_at(loss, v.rounded());
  const Expectation e = expect(loss, moments);
  Sums direction(direction_of(loss, v.rounded(), e));
  direction.terms = e.curvature * v.terms + std::abs(e.of_truth) * loss.centre.cwiseAbs();
  if (loss.has_intercept)  // its mean slope cancels over the spread of the margin
    direction.terms[loss.dimension - 1] +=
        std::abs(e.slope) + e.curvature * std::sqrt(moments.variance + loss.noise_variance);
  return product(loss.matrix, direction, false);
}

Sums squared_gradient(const StatedLoss& loss, const Sums& v) {
  const Sums half = loss.is_table() ? transposed_times(loss.matrix, times(loss.matrix, v) - loss.centre)
                                    : times(loss.matrix, v - loss.centre);
  const Extended scale = 2.0L / static_cast<Extended>(loss.is_table() ? loss.centre.size() : 1);
  return {scale * half.value, static_cast<double>(scale) * half.terms};
}

}  // namespace

Sums times(const Operator& matrix, const Sums& v) { return product(matrix, v, false); }

Sums transposed_times(const Operator& matrix, const Sums& v) { return product(matrix, v, true); }

Sums slopes_of(const StatedLoss& table, Sums margins) {
  const auto function = table.function.as<Extended>();
  for (Index row = 0; row < table.centre.size(); ++row) {
    const double curvature =
        table.function.curvature(static_cast<double>(margins.value[row]), table.centre[row]);
    const Extended slope = margins.value[row] = function.slope(margins.value[row], table.centre[row]);
    margins.terms[row] =
        std::abs(static_cast<double>(slope)) + curvature * (margins.terms[row] + std::abs(table.centre[row]));
  }
  return margins;
}

Sums mean_of_rows(const StatedLoss& table, Sums slopes) {
  const auto rows = static_cast<double>(table.centre.size());
  slopes = {slopes.value / rows, slopes.terms / rows};
  if (table.weights.size() > 0) slopes = times(Operator::diagonal(table.weights), slopes);
  return transposed_times(table.matrix, slopes);
}

Sums gradient_of(const StatedLoss& loss, const Sums& v) {
  Sums sum = (loss.function.is_squared() ? squared_gradient
              : loss.is_table()          ? mean_gradient_of_rows
                                         : expected_gradient)(loss, v);
  if (loss.has_ridge()) sum = sum + times(Operator::diagonal(loss.ridge), v);
  return sum;
}

Sums x_gradient_of(const Statement& stated, const Sums& x) {
  return stated.has_linear_term() ? gradient_of(stated.f, x) + stated.linear : gradient_of(stated.f, x);
}

Sums shortfall_of(const Statement& stated, const Sums& x, const Sums& y) {
  return times(stated.a, x) + times(stated.b, y) - stated.right_side;
}

Marks columns_in(const Operator& matrix, const Marks& rows) {
  return transposed_times(matrix, Vector(rows.cast<double>())).terms.array() > 0;
}

Marks rows_in(const Operator& matrix, const Marks& columns) {
  return times(matrix, Vector(columns.cast<double>())).terms.array() > 0;
}

Vector room_in(const Operator& matrix, const Vector& terms, bool is_transposed) {
  Vector room = Vector::Zero(is_transposed ? matrix.rows() : matrix.cols());
  for_each_entry(matrix, [&](Index sum, Index factor, double entry) {
    if (is_transposed) std::swap(sum, factor);
    if (entry != 0) room[factor] = std::max(room[factor], terms[sum] / std::abs(entry));
  });
  return room;
}

std::vector<Index> numbers_of(const Marks& marked) {
  std::vector<Index> numbers;
  for (Index i = 0; i < marked.size(); ++i) {
    if (marked[i]) numbers.push_back(i);
  }
  return numbers;
}

bool clear(Vector& v, const Marks& marked) {
  const bool changes = (marked && v.array() != 0).any();
  v = marked.select(0, v);
  return changes;
}

}  // namespace siadmm::problem::check
