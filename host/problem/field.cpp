#include "problem/field.hpp"

#include <fmt/core.h>

#include <climits>

#include "options/settings.hpp"
#include "problem/sparse.hpp"
#include "require.hpp"

namespace siadmm::problem {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

namespace {

/// A few rows at a time, so that they stay in the cache while each column takes its entries.
Dense from_rows(const std::vector<double>& values, Index rows, Index cols) {
  constexpr Index kRowsAtOnce = 32;
  Dense matrix(rows, cols);
  for (Index first = 0; first < rows; first += kRowsAtOnce) {
    const Index count = std::min(kRowsAtOnce, rows - first);
    matrix.middleRows(first, count) = RowMajor::Map(&values[first * cols], count, cols);
  }
  return matrix;
}

Sparse from_compressed_rows(const Matrix& matrix) {
  const auto narrow = [](std::size_t index) { return static_cast<int>(index); };
  Sparse rows(static_cast<Index>(matrix.rows), static_cast<Index>(matrix.cols));
  rows.resizeNonZeros(std::ssize(matrix.values));
  std::ranges::transform(matrix.row_starts, rows.outerIndexPtr(), narrow);
  std::ranges::transform(matrix.columns, rows.innerIndexPtr(), narrow);
  std::ranges::copy(matrix.values, rows.valuePtr());
  return rows;
}

}  // namespace

std::string Field::spelled() const {
  std::string part = key_.substr(key_.find('.') + 1);
  if (is_built_in_ && options::find(options::instance_settings(), part) != nullptr) return spell(part);
  if (spelling == Spelling::flags) return key_;
  if (key_.starts_with("constraint.") || key_ == "f.linear") return part;
  return key_.ends_with(".data") ? key_.substr(0, key_.find('.') + 1) + "features" : key_;
}

void Field::refuse(const std::string& cause) const {
  auto origin = origins_.find(key_);
  if (origin == origins_.end()) origin = origins_.find(key_.substr(0, key_.find('.')));
  const bool is_from_file = origin != origins_.end() && !is_built_in_;
  throw InvalidInput((is_from_file ? origin->second + ": " + key_ : spelled()) + " " + cause);
}

double Field::non_negative(double value) const {
  if (!(value >= 0 && std::isfinite(value)))
    refuse(fmt::format("is {}; it must be finite and at least 0", value));
  return value;
}

void Field::require_finite(const std::vector<double>& values, bool may_be_infinite) const {
  for (const double value : values) {
    if (std::isnan(value) || (std::isinf(value) && !may_be_infinite))
      refuse(fmt::format("holds {}; it needs finite numbers", value));
  }
}

Vector Field::vector(const std::vector<double>& values, Index size, bool may_be_infinite) const {
  if (values.size() != 1 && std::ssize(values) != size) {
    refuse(fmt::format("has {} entries, but needs {}", values.size(), size));
  }
  require_finite(values, may_be_infinite);
  return values.size() == 1 ? Vector::Constant(size, values[0]) : Vector(Vector::Map(values.data(), size));
}

Operator Field::matrix(const Matrix& matrix, Index size) const {
  if (matrix.form == Matrix::Form::scalar) return Operator::identity(size, vector(matrix.values, 1)[0]);
  const auto rows = static_cast<Index>(matrix.rows);
  const auto cols = static_cast<Index>(matrix.cols);
  if (matrix.form == Matrix::Form::sparse) {
    if (rows == 0 || cols == 0) refuse("is empty");
    if (!matrix.has_valid_rows()) refuse(fmt::format("is not {} x {} in compressed rows", rows, cols));
    if (std::max(matrix.rows, matrix.cols) > INT_MAX)
      refuse(fmt::format("is {} x {}, past the limit of 2^31", rows, cols));
    if (matrix.values.size() > INT_MAX) refuse("has more than 2^31 entries");
    require_finite(matrix.values, false);
    return Operator::sparse(from_compressed_rows(matrix));
  }
  const Index count = matrix.form == Matrix::Form::dense ? rows * cols : rows;
  if (count == 0) refuse("is empty");
  if (std::ssize(matrix.values) != count) {
    refuse(fmt::format("is {} x {}, but has {} entries", rows, cols, matrix.values.size()));
  }
  if (matrix.form == Matrix::Form::diagonal) return Operator::diagonal(vector(matrix.values, count));
  require_finite(matrix.values, false);
  return Operator::dense(from_rows(matrix.values, rows, cols));
}

Operator Field::symmetric_matrix(const Matrix& matrix, Index size) const {
  const Operator op = this->matrix(matrix, size);
  if (op.rows() != size || op.cols() != size) {
    refuse(fmt::format("is {} x {}, but must be {} x {}", op.rows(), op.cols(), size, size));
  }
  if (!op.is_symmetric()) refuse("is not symmetric");
  return 0.5 * (op + op.transposed());
}

Matrix to_matrix(const Sparse& s) {
  return Matrix::sparse(s.rows(), s.cols(), {s.outerIndexPtr(), s.outerIndexPtr() + s.rows() + 1},
                        {s.innerIndexPtr(), s.innerIndexPtr() + s.nonZeros()},
                        {s.valuePtr(), s.valuePtr() + s.nonZeros()});
}

Matrix to_matrix(const Operator& op) {
  if (op.form() == Operator::Form::scalar) return op.shift();
  if (op.form() == Operator::Form::diagonal) return Matrix::diagonal(to_std(op.entries()));
  if (op.is_sparse()) return to_matrix(op.sparse_entries());
  const RowMajor entries = op.to_dense();
  return Matrix::dense(op.rows(), op.cols(), {entries.data(), entries.data() + entries.size()});
}

}  // namespace siadmm::problem
