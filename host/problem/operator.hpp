#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <memory>

#include "kernels/math/array.hpp"

namespace siadmm::problem {

using kernels::Index;
using Vector = Eigen::VectorXd;
using Dense = Eigen::MatrixXd;
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// A single value stands for every coordinate, and an empty vector for zeros.
inline double entry_of(const Vector& values, Index i) {
  return values.size() == 0 ? 0 : values[std::min(i, values.size() - 1)];
}

inline Vector with_zero_appended(const Vector& v) { return (Vector(v.size() + 1) << v, 0).finished(); }

/// The extreme eigenvalues of a symmetric matrix.
struct Spectrum {
  double min = 0;
  double max = 0;

  /// What is zero in exact arithmetic comes out about this large.
  double noise() const { return 1e-12 * std::max(std::abs(min), std::abs(max)); }
  bool positive_definite() const { return min > noise(); }
  bool positive_semidefinite() const { return min >= -noise(); }
};

struct Eigensystem {
  Vector values;  // ascending
  Dense vectors;
};

/// A matrix whose algebra keeps the cheapest form that can hold the result.
class Operator {
 public:
  enum class Form {
    scalar,    // shift * I
    diagonal,  // diag(entries)
    filter,    // shift * I + F diag(entries) F', where F is the recursion out_i = in_i + feedback_i out_(i-1)
    dense,
    sparse,
  };

  Operator() = default;
  static Operator identity(Index size, double scale = 1);
  static Operator diagonal(Vector entries);
  static Operator filter(Vector feedback, Vector gain, double shift = 0);
  static Operator dense(Dense matrix);
  static Operator sparse(Sparse matrix);

  Form form() const { return form_; }
  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  double shift() const { return shift_; }
  const Vector& entries() const { return entries_; }
  const Vector& feedback() const { return feedback_; }
  const Dense& dense_entries() const;
  const Sparse& sparse_entries() const;

  bool is_scalar(double scale) const { return form_ == Form::scalar && shift_ == scale; }
  bool is_diagonal() const { return form_ == Form::scalar || form_ == Form::diagonal; }
  bool is_invertible_diagonal() const { return is_diagonal() && (diagonal_entries().array() != 0).all(); }
  bool is_sparse() const { return form_ == Form::sparse; }
  bool is_symmetric() const;
  Vector diagonal_entries() const;  // of any form but a filter
  Dense to_dense() const;
  Sparse to_sparse() const;

  /// diag(left) * this * diag(right)
  Operator scaled(const Vector& left, const Vector& right) const;
  Vector transposed_times(const Vector& v) const;

  Operator transposed() const;
  Operator gram() const;
  /// The same dense matrix, holding its Gram matrix for all who ask. That is formed on the processor's widest
  /// vectors, and so rounds otherwise.
  Operator with_gram() const;
  bool holds_gram() const { return gram_ != nullptr; }
  Operator inverse() const;    // of a positive definite operator
  Spectrum spectrum() const;   // if it is sparse, bounds within a few percent
  Vector eigenvalues() const;  // ascending
  Eigensystem eigensystem() const;

  Vector operator*(const Vector& v) const;
  Operator operator*(const Operator& right) const;
  Operator operator+(const Operator& right) const;
  friend Operator operator*(double scale, Operator op);

 private:
  /// Takes over the entries of a matrix.
  void hold(Sparse& matrix);

  Form form_ = Form::scalar;
  Index rows_ = 0;
  Index cols_ = 0;
  double shift_ = 0;
  Vector entries_;
  Vector feedback_;
  // Copies share these, since a table can be large.
  std::shared_ptr<const Dense> dense_;
  std::shared_ptr<const Sparse> sparse_;
  std::shared_ptr<const Operator> gram_;
};

/// visit(row, column, value) for each stored number, of any form but a filter.
template <class Visit>
void for_each_entry(const Operator& matrix, const Visit& visit) {
  if (matrix.is_diagonal()) {
    const Vector entries = matrix.diagonal_entries();
    for (Index i = 0; i < entries.size(); ++i) visit(i, i, entries[i]);
    return;
  }
  if (matrix.form() == Operator::Form::dense) {
    const Dense& entries = matrix.dense_entries();
    for (Index col = 0; col < matrix.cols(); ++col) {
      for (Index row = 0; row < matrix.rows(); ++row) visit(row, col, entries(row, col));
    }
    return;
  }
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Sparse::InnerIterator entry(matrix.sparse_entries(), row); entry; ++entry)
      visit(row, entry.col(), entry.value());
  }
}

Index non_zeros(const Operator& op);

/// Adds rows' diag(weights) rows to the lower triangle, for dense or sparse rows.
void add_weighted_gram(Dense& lower, const Operator& rows, const Vector& weights);

}  // namespace siadmm::problem
