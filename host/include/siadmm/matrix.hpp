#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include "siadmm/export.hpp"

namespace siadmm {

/// A matrix that remembers its structure, so that multiples of the identity and diagonals cost O(n), and a
/// sparse matrix costs its entries.
struct Matrix {
  enum class Form { scalar, diagonal, dense, sparse };

  /// Rows and columns count from 0.
  struct Entry {
    std::size_t row = 0;
    std::size_t column = 0;
    double value = 0;
  };

  /// That multiple of the identity, of whatever size its place in the problem needs.
  Matrix(double scale = 0) : values{scale} {}

  static Matrix diagonal(std::vector<double> entries) {
    const std::size_t size = entries.size();
    return {Form::diagonal, size, size, std::move(entries)};
  }

  /// The entries are given row by row.
  static Matrix dense(std::size_t rows, std::size_t cols, std::vector<double> entries) {
    return {Form::dense, rows, cols, std::move(entries)};
  }

  /// The entries may come in any order, and those at one place are summed. One outside is InvalidInput.
  SIADMM_API static Matrix sparse(std::size_t rows, std::size_t cols, const std::vector<Entry>& entries);

  /// From compressed rows, as SciPy's indptr, indices and data. They are checked where the matrix is used.
  static Matrix sparse(std::size_t rows, std::size_t cols, std::vector<std::size_t> row_starts,
                       std::vector<std::size_t> columns, std::vector<double> entries) {
    Matrix matrix{Form::sparse, rows, cols, std::move(entries)};
    matrix.row_starts = std::move(row_starts);
    matrix.columns = std::move(columns);
    return matrix;
  }

  /// The sparse (size - order) x size matrix of differences of that order, as numpy.diff takes them: a row of
  /// the first is (-1, 1), and of the second (1, -2, 1). Order 0 is the identity.
  SIADMM_API static Matrix differences(std::size_t size, std::size_t order = 1);

  /// Whether `row_starts`, `columns` and `values` are compressed rows of this shape.
  bool has_valid_rows() const {
    if (row_starts.empty() || row_starts.size() - 1 != rows || row_starts.front() != 0) return false;
    if (row_starts.back() != values.size() || columns.size() != values.size()) return false;
    for (std::size_t row = 0; row < rows; ++row) {
      if (row_starts[row] > row_starts[row + 1] || row_starts[row + 1] > values.size()) return false;
      for (std::size_t k = row_starts[row]; k < row_starts[row + 1]; ++k) {
        if (columns[k] >= cols || (k > row_starts[row] && columns[k] <= columns[k - 1])) return false;
      }
    }
    return true;
  }

  Form form = Form::scalar;
  std::size_t rows = 0;
  std::size_t cols = 0;
  std::vector<double> values;
  /// If sparse, row r has values[k] in column columns[k], for row_starts[r] <= k < row_starts[r + 1]. Within
  /// a row the columns rise.
  std::vector<std::size_t> row_starts = {};
  std::vector<std::size_t> columns = {};

 private:
  Matrix(Form own_form, std::size_t own_rows, std::size_t own_cols, std::vector<double> entries)
      : form(own_form), rows(own_rows), cols(own_cols), values(std::move(entries)) {}
};

/// A dense or sparse matrix in the caller's memory, laid out as NumPy or SciPy would have it.
struct MatrixView {
  using Indices = std::variant<std::span<const std::size_t>, std::span<const std::int64_t>,
                               std::span<const std::int32_t>>;

  std::size_t rows = 0;
  std::size_t cols = 0;
  std::span<const double> values = {};
  bool by_columns = false;  ///< Fortran order or CSC, rather than C order or CSR.
  Indices starts = {};      ///< SciPy's indptr. None for a dense matrix.
  Indices indices = {};     ///< In any order within a row or column. Repeats are summed.
};

}  // namespace siadmm
