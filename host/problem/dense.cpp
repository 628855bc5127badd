#include "problem/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>

namespace siadmm::problem {

Dense cross_product(const Dense& a, const Dense& b) { return a.transpose() * b; }

void add_gram(Dense& sum, const Dense& rows, double scale) {
  sum.selfadjointView<Eigen::Lower>().rankUpdate(rows.transpose(), scale);
}

void add_outer_products(Dense& sum, const Eigen::Ref<const Dense>& columns) {
  sum.selfadjointView<Eigen::Lower>().rankUpdate(columns);
}

Vector solve_upper(const Dense& r, Vector right_side) {
  r.triangularView<Eigen::Upper>().solveInPlace(right_side);
  return right_side;
}

Dense solve_upper(const Dense& r, Dense right_sides) {
  if (right_sides.size() > 0) r.triangularView<Eigen::Upper>().solveInPlace(right_sides);
  return right_sides;
}

Vector solve_upper_transposed(const Dense& r, Vector right_side) {
  r.transpose().triangularView<Eigen::Lower>().solveInPlace(right_side);
  return right_side;
}

Vector least_squares_solution(const Dense& matrix, const Vector& right_side) {
  return matrix.completeOrthogonalDecomposition().solve(right_side);
}

Cholesky::Cholesky(Dense matrix) : lower_(std::move(matrix)) {
  exists_ = Eigen::LLT<Eigen::Ref<Dense>>(lower_).info() == Eigen::Success;
}

Dense Cholesky::upper() const { return lower_.transpose().triangularView<Eigen::Upper>(); }

Vector Cholesky::solve_lower(Vector right_side) const {
  lower_.triangularView<Eigen::Lower>().solveInPlace(right_side);
  return right_side;
}

Vector Cholesky::solve(Vector right_side) const {
  Vector half = solve_lower(std::move(right_side));
  lower_.transpose().triangularView<Eigen::Upper>().solveInPlace(half);
  return half;
}

Dense Cholesky::inverse() const {
  Dense all = Dense::Identity(lower_.rows(), lower_.rows());
  lower_.triangularView<Eigen::Lower>().solveInPlace(all);
  lower_.transpose().triangularView<Eigen::Upper>().solveInPlace(all);
  return all;
}

PivotedQr::PivotedQr(const Dense& columns) {
  constexpr double kLeastPivot = 2e-14;
  const Eigen::ColPivHouseholderQR<Dense> factors(columns);
  const auto pivots = factors.matrixQR().diagonal();
  while (rank < pivots.size() && std::abs(pivots[rank]) > kLeastPivot) ++rank;
  r = factors.matrixQR().topRows(rank);
  order.assign(factors.colsPermutation().indices().begin(), factors.colsPermutation().indices().end());
}

}  // namespace siadmm::problem
