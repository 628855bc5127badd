#include "problem/operator.hpp"

#include <Eigen/Eigenvalues>

#include "problem/dense.hpp"
#include "problem/filter.hpp"
#include "problem/products.hpp"
#include "problem/sparse.hpp"

namespace siadmm::problem {
namespace {

bool stays_sparse(const Operator& left, const Operator& right) {
  return (left.is_sparse() || left.is_diagonal()) && (right.is_sparse() || right.is_diagonal());
}

}  // namespace

Operator Operator::identity(Index size, double scale) {
  Operator op;
  op.rows_ = op.cols_ = size;
  op.shift_ = scale;
  return op;
}

Operator Operator::diagonal(Vector entries) {
  if (entries.minCoeff() == entries.maxCoeff()) return identity(entries.size(), entries[0]);
  Operator op = identity(entries.size(), 0);
  op.form_ = Form::diagonal;
  op.entries_ = std::move(entries);
  return op;
}

Operator Operator::filter(Vector feedback, Vector gain, double shift) {
  if (feedback.isZero(0)) return diagonal(gain.array() + shift);
  Operator op = identity(gain.size(), shift);
  op.form_ = Form::filter;
  op.entries_ = std::move(gain);
  op.feedback_ = std::move(feedback);
  return op;
}

Operator Operator::dense(Dense matrix) {
  // Off-diagonal entries at the level of rounding are what is left of an exact cancellation.
  const auto is_negligible_off_diagonal = [&] {
    const Vector sizes = matrix.diagonal().cwiseAbs();
    for (Index col = 0; col < matrix.cols(); ++col) {
      for (Index row = 0; row < matrix.rows(); ++row) {
        if (row != col && std::abs(matrix(row, col)) > 1e-14 * std::min(sizes[row], sizes[col])) return false;
      }
    }
    return true;
  };
  if (matrix.rows() == matrix.cols() && is_negligible_off_diagonal()) return diagonal(matrix.diagonal());
  Operator op;
  op.form_ = Form::dense;
  op.rows_ = matrix.rows();
  op.cols_ = matrix.cols();
  op.dense_ = std::make_shared<Dense>(std::move(matrix));
  return op;
}

Operator Operator::sparse(Sparse matrix) {
  matrix.prune([](Index /*row*/, Index /*col*/, double value) { return value != 0; });
  if (matrix.rows() == matrix.cols()) {
    Vector entries = matrix.diagonal();
    if ((entries.array() != 0).count() == matrix.nonZeros()) return diagonal(std::move(entries));
  }
  Operator op;
  op.form_ = Form::sparse;
  op.rows_ = matrix.rows();
  op.cols_ = matrix.cols();
  op.hold(matrix);
  return op;
}

void Operator::hold(Sparse& matrix) {
  auto held = std::make_shared<Sparse>();
  held->swap(matrix);
  sparse_ = std::move(held);
}

const Dense& Operator::dense_entries() const {
  static const Dense kNone;
  return dense_ ? *dense_ : kNone;
}

const Sparse& Operator::sparse_entries() const {
  static const Sparse kNone;
  return sparse_ ? *sparse_ : kNone;
}

bool Operator::is_symmetric() const {
  constexpr double kPrinted = 1e-7;  // loose enough for a matrix that was printed with eight digits
  if (rows_ != cols_) return false;
  if (is_sparse())
    return (*this + -1 * transposed()).to_sparse().norm() <= kPrinted * sparse_entries().norm();
  return form_ != Form::dense || dense_->isApprox(dense_->transpose(), kPrinted);
}

Vector Operator::diagonal_entries() const {
  if (form_ == Form::dense) return dense_->diagonal();
  if (is_sparse()) return sparse_entries().diagonal();
  return form_ == Form::scalar ? Vector::Constant(rows_, shift_) : entries_;
}

Dense Operator::to_dense() const {
  if (form_ == Form::dense) return *dense_;
  if (is_sparse()) return sparse_entries();
  Dense matrix(rows_, cols_);
  for (Index col = 0; col < cols_; ++col) matrix.col(col) = *this * Vector(Vector::Unit(cols_, col));
  return matrix;
}

Sparse Operator::to_sparse() const {
  if (is_sparse()) return sparse_entries();
  SparseBuilder built;
  const Vector own_diagonal = is_diagonal() ? diagonal_entries() : Vector();
  const Dense filtered = form_ == Form::filter ? to_dense() : Dense();
  const Dense& whole = form_ == Form::filter ? filtered : dense_entries();
  for (Index row = 0; row < rows_; ++row) {
    if (is_diagonal()) built.add(row, own_diagonal[row]);
    for (Index col = 0; col < whole.cols(); ++col) built.add(col, whole(row, col));
    built.end_row();
  }
  return built.finish(cols_);
}

Operator Operator::scaled(const Vector& left, const Vector& right) const {
  if (is_diagonal()) return diagonal(left.cwiseProduct(diagonal_entries()).cwiseProduct(right));
  if (!is_sparse()) return dense(left.asDiagonal() * to_dense() * right.asDiagonal());
  Operator op = *this;
  Sparse entries = *sparse_;
  rescale(entries, left, right);
  op.hold(entries);
  return op;
}

Vector Operator::transposed_times(const Vector& v) const {
  if (is_sparse()) return sparse_entries().transpose() * v;
  return form_ == Form::dense ? Vector(dense_->transpose() * v) : *this * v;
}

Operator Operator::transposed() const {
  if (is_sparse()) return sparse(sparse_entries().transpose());
  return form_ == Form::dense ? dense(dense_->transpose()) : *this;
}

Operator Operator::gram() const { return gram_ ? *gram_ : transposed() * *this; }

Operator Operator::with_gram() const {
  constexpr Index kRowsInCache = 512;
  Dense upper = Dense::Zero(cols_, cols_);
  for (Index first = 0; first < rows_; first += kRowsInCache) {
    const Panel<const double> rows{dense_->data() + first, std::min(kRowsInCache, rows_ - first), cols_,
                                   rows_};
    add_cross_products({upper.data(), cols_, cols_, cols_}, rows, rows, true);
  }
  Operator op = *this;
  op.gram_ = std::make_shared<Operator>(dense(upper.selfadjointView<Eigen::Upper>()));
  return op;
}

Operator Operator::inverse() const {
  if (is_diagonal()) return diagonal(diagonal_entries().cwiseInverse());
  if (form_ == Form::filter && shift_ > 0) return filter_inverse(*this);
  return dense(Cholesky(to_dense()).inverse());
}

Spectrum Operator::spectrum() const {
  if (form_ == Form::scalar) return {shift_, shift_};
  if (form_ == Form::diagonal) return {entries_.minCoeff(), entries_.maxCoeff()};
  if (form_ == Form::filter) return filter_spectrum(*this);
  if (is_sparse()) return sparse_spectrum(sparse_entries());
  const Vector values = eigenvalues();
  return {values[0], values[rows_ - 1]};
}

Vector Operator::eigenvalues() const {
  return Eigen::SelfAdjointEigenSolver<Dense>(to_dense(), Eigen::EigenvaluesOnly).eigenvalues();
}

Eigensystem Operator::eigensystem() const {
  const Eigen::SelfAdjointEigenSolver<Dense> solver(to_dense());
  Eigensystem system{solver.eigenvalues(), solver.eigenvectors()};
  // Samples are drawn in this basis, so the free sign of each vector is fixed by a rule.
  for (auto vector : system.vectors.colwise()) {
    const double half_largest = vector.cwiseAbs().maxCoeff() / 2;
    Index first = 0;
    while (std::abs(vector[first]) < half_largest) ++first;
    if (vector[first] < 0) vector = -vector;
  }
  return system;
}

Vector Operator::operator*(const Vector& v) const {
  if (form_ == Form::scalar) return shift_ * v;
  if (form_ == Form::diagonal) return entries_.cwiseProduct(v);
  if (form_ == Form::filter) return apply_filter(*this, v);
  if (is_sparse()) return sparse_entries() * v;
  return *dense_ * v;
}

Operator Operator::operator*(const Operator& right) const {
  if (form_ == Form::scalar) return shift_ * right;
  if (right.form_ == Form::scalar) return right.shift_ * *this;
  if (is_diagonal() && right.is_diagonal()) return diagonal(entries_.cwiseProduct(right.entries_));
  if (stays_sparse(*this, right)) return sparse(sparse_product(to_sparse(), right.to_sparse()));
  if (dense_ && right.dense_) return dense(*dense_ * *right.dense_);
  return dense(to_dense() * right.to_dense());
}

Operator Operator::operator+(const Operator& right) const {
  if (form_ == Form::scalar && right.form_ == Form::scalar) return identity(rows_, shift_ + right.shift_);
  if (is_diagonal() && right.is_diagonal()) return diagonal(diagonal_entries() + right.diagonal_entries());
  if (form_ == Form::filter && right.form_ == Form::scalar) {
    return filter(feedback_, entries_, shift_ + right.shift_);
  }
  if (form_ == Form::scalar && right.form_ == Form::filter) return right + *this;
  if (stays_sparse(*this, right)) return sparse(to_sparse() + right.to_sparse());
  return dense(to_dense() + right.to_dense());
}

Index non_zeros(const Operator& op) {
  if (op.is_sparse()) return op.sparse_entries().nonZeros();
  return op.form() == Operator::Form::dense ? (op.dense_entries().array() != 0).count() : op.rows();
}

void add_weighted_gram(Dense& lower, const Operator& rows, const Vector& weights) {
  if (rows.form() == Operator::Form::dense)
    return add_gram(lower, weights.cwiseSqrt().asDiagonal() * rows.dense_entries());
  const Sparse& entries = rows.sparse_entries();
  for (Index row = 0; row < entries.rows(); ++row) {
    for (Sparse::InnerIterator first(entries, row); first && weights[row] > 0; ++first) {
      const double weighted = weights[row] * first.value();
      for (Sparse::InnerIterator second = first; second; ++second)
        lower(second.col(), first.col()) += weighted * second.value();
    }
  }
}

Operator operator*(double scale, Operator op) {
  if (scale == 0 && op.rows_ == op.cols_) return Operator::identity(op.rows_, 0);
  op.shift_ *= scale;
  op.entries_ *= scale;
  op.gram_ = nullptr;
  if (op.dense_) op.dense_ = std::make_shared<Dense>(scale * *op.dense_);
  if (op.is_sparse()) {
    Sparse entries = op.sparse_entries();
    entries.coeffs() *= scale;
    op.hold(entries);
  }
  return op;
}

}  // namespace siadmm::problem
