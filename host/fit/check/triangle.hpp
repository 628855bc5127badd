#pragma once

#include "fit/sample.hpp"
#include "problem/dense.hpp"

namespace siadmm::fitting {

/// Centred, and times the roots of the weights. Rows for the ridges follow.
inline Dense weighted_columns(const Sample& sample, const std::vector<Index>& columns, const Vector& ridges) {
  const Design& design = sample.design();
  const Index rows = design.count();
  const Vector roots = sample.weights().cwiseSqrt();
  Dense all = Dense::Zero(rows + (ridges.isZero(0) ? 0 : ridges.size()), ridges.size());
  for (Index k = 0; k < all.cols(); ++k) {
    const Index j = columns[k];
    auto column = all.col(k).head(rows);
    if (design.is_sparse()) {
      for (Index entry = design.sparse.starts[j]; entry < design.sparse.starts[j + 1]; ++entry)
        column[design.sparse.rows[entry]] = design.sparse.values[entry];
    } else {
      column = design.features.col(j);
    }
    column.array() = (column.array() - sample.centre()[j]) * roots.array();
    if (ridges[k] > 0) all(rows + k, k) = std::sqrt(ridges[k]);
  }
  return all;
}

/// R, with R'R the objective's Hessian on some columns. It comes from their Gram matrix where that is well
/// conditioned, and otherwise by QR. A column that is a combination of others to rounding is left out.
class Triangle {
 public:
  static bool is_affordable(const Sample& sample, const std::vector<Index>& columns) {
    constexpr double kMostWork = 2e10;
    constexpr double kMostCells = 0x1p28;
    const auto size = static_cast<double>(columns.size());
    const double cells = (static_cast<double>(sample.design().count()) + size) * size;
    return cells * size <= kMostWork && cells <= kMostCells;
  }

  Triangle(const Sample& sample, std::vector<Index> columns, Vector ridges)
      : columns_(std::move(columns)), ridges_(std::move(ridges)) {
    if (!columns_.empty() && !factor_gram(sample)) factor_rows(sample);
  }

  bool is_of(const std::vector<Index>& columns, const Vector& ridges) const {
    return columns == columns_ && ridges == ridges_;
  }
  bool has_full_rank() const { return independent_.size() == columns_.size(); }
  /// An upper bound on the norm of the inverse of R.
  double inverse_norm() const { return inverse_norm_; }
  double condition() const {
    return r_.size() == 0 ? 1 : inverse_norm_ * r_.diagonal().cwiseAbs().maxCoeff();
  }

  /// R^-T v, for a v with an entry for every column of the design.
  Vector half_solve(const Vector& v) const { return problem::solve_upper_transposed(r_, v(independent_)); }

  /// (R'R)^-1 v, likewise, with 0 in the other columns.
  Vector solve(const Vector& v) const {
    Vector whole = Vector::Zero(v.size());
    whole(independent_) = problem::solve_upper(r_, half_solve(v));
    return whole;
  }

 private:
  bool factor_gram(const Sample& sample) {
    constexpr double kLargestInverse = 1e4;  // which leaves the factor half its digits
    if (std::ssize(columns_) > sample.design().count() && ridges_.isZero(0)) return false;
    Dense gram;
    if (sample.design().is_sparse()) {
      const Dense all = weighted_columns(sample, columns_, 0 * ridges_);
      gram = problem::cross_product(all, all);
    } else {
      gram = sample.gram_on(columns_);
    }
    gram.diagonal() += ridges_;
    const problem::Cholesky factors(std::move(gram));
    if (!factors) return false;
    independent_ = columns_;
    r_ = factors.upper();
    measure_inverse();
    return inverse_norm_ <= kLargestInverse;
  }

  void factor_rows(const Sample& sample) {
    const problem::PivotedQr factors(weighted_columns(sample, columns_, ridges_));
    independent_.clear();
    for (Index k = 0; k < factors.rank; ++k) independent_.push_back(columns_[factors.order[k]]);
    r_ = factors.r.leftCols(factors.rank);
    measure_inverse();
  }

  void measure_inverse() {
    inverse_norm_ = problem::solve_upper(r_, Dense(Dense::Identity(r_.rows(), r_.rows()))).norm();
  }

  std::vector<Index> columns_;
  Vector ridges_;
  std::vector<Index> independent_;  // in the order of R's columns
  Dense r_;
  double inverse_norm_ = 0;
};

}  // namespace siadmm::fitting
