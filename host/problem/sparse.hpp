// Building, scaling and factoring sparse matrices.
#pragma once

#include <memory>
#include <vector>

#include "problem/operator.hpp"

namespace siadmm::problem {

/// Makes a matrix a row at a time. Within a row the columns must rise.
class SparseBuilder {
 public:
  void add(Index col, double value) {
    if (value != 0) reserve(col, value);
  }
  /// Keeps a place even for a zero.
  void reserve(Index col, double value = 0) {
    columns_.push_back(static_cast<int>(col));
    values_.push_back(value);
  }
  /// A row of another matrix, moved right by `first_col`.
  void add_row_of(const Sparse& matrix, Index row, Index first_col = 0, double scale = 1) {
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry)
      add(first_col + entry.col(), scale * entry.value());
  }
  void end_row();
  Sparse finish(Index cols) const;

 private:
  std::vector<int> starts_{0};
  std::vector<int> columns_;
  std::vector<double> values_;
};

inline Index row_length(const Sparse& matrix, Index row) {
  return matrix.outerIndexPtr()[row + 1] - matrix.outerIndexPtr()[row];
}

Sparse side_by_side(const Sparse& left, const Sparse& right);

/// matrix = diag(left) * matrix * diag(right)
void rescale(Sparse& matrix, const Vector& left, const Vector& right);

/// Refuses one that cannot fit in memory.
Sparse sparse_product(const Sparse& left, const Sparse& right);

/// Bounds on the eigenvalues of a symmetric matrix, from which of its shifts have a Cholesky factor.
Spectrum sparse_spectrum(const Sparse& matrix);

/// The LDL' factors of a symmetric matrix plus shift * I.
class SparseFactors {
 public:
  explicit SparseFactors(const Sparse& matrix, double shift = 0);
  ~SparseFactors();

  void refactor(double shift);
  bool positive_definite() const;
  Vector solve(const Vector& v) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

/// Refuses `what` if that many numbers cannot fit in memory.
void require_room(double numbers, const std::string& what);

}  // namespace siadmm::problem
