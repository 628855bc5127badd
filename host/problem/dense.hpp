// Dense factorisations and products. Eigen takes seconds to compile each, so they are instantiated here
// alone.
#pragma once

#include "problem/operator.hpp"

namespace siadmm::problem {

/// a' b
Dense cross_product(const Dense& a, const Dense& b);

/// The lower triangle of `sum` += scale * rows' rows.
void add_gram(Dense& sum, const Dense& rows, double scale = 1);
/// The lower triangle of `sum` += columns columns'.
void add_outer_products(Dense& sum, const Eigen::Ref<const Dense>& columns);

/// These solve with the upper triangle of r, or with its transpose.
Vector solve_upper(const Dense& r, Vector right_side);
Dense solve_upper(const Dense& r, Dense right_sides);
Vector solve_upper_transposed(const Dense& r, Vector right_side);

/// The shortest of the vectors v that minimise |matrix v - right_side|.
Vector least_squares_solution(const Dense& matrix, const Vector& right_side);

/// L L', from a matrix's lower triangle.
class Cholesky {
 public:
  Cholesky() = default;
  explicit Cholesky(Dense matrix);

  /// False if the matrix is not positive definite.
  explicit operator bool() const { return exists_; }
  Dense upper() const;  // L'
  Vector solve_lower(Vector right_side) const;
  Vector solve(Vector right_side) const;
  Dense inverse() const;

 private:
  Dense lower_;
  bool exists_ = false;
};

/// QR with column pivoting, of columns whose lengths are about 1.
struct PivotedQr {
  explicit PivotedQr(const Dense& columns);

  Index rank = 0;            // a smaller pivot than the last is what rounding leaves of an exact dependence
  Dense r;                   // its first `rank` rows; only the upper triangle counts
  std::vector<Index> order;  // of the columns in r
};

}  // namespace siadmm::problem
