#pragma once

#include "fit/sample.hpp"

namespace siadmm::fitting {

/// R, with R'R the objective's Hessian on some columns. It comes from their Gram matrix where that is well
/// conditioned, and otherwise by QR. A column that is a combination of others to rounding is left out.
class Triangle {
 public:
  static bool is_affordable(const Sample& sample, const std::vector<Index>& columns);
  Triangle(const Sample& sample, std::vector<Index> columns, Vector ridges);

  bool is_of(const std::vector<Index>& columns, const Vector& ridges) const {
    return columns == columns_ && ridges == ridges_;
  }
  bool has_full_rank() const { return independent_.size() == columns_.size(); }
  /// An upper bound on the norm of the inverse of R.
  double inverse_norm() const { return inverse_norm_; }
  double condition() const;

  /// R^-T v, for a v with an entry for every column of the design.
  Vector half_solve(const Vector& v) const;
  /// (R'R)^-1 v, likewise, with 0 in the other columns.
  Vector solve(const Vector& v) const;

 private:
  bool factor_gram(const Sample& sample);
  void factor_rows(const Sample& sample);
  void measure_inverse();

  std::vector<Index> columns_;
  Vector ridges_;
  std::vector<Index> independent_;  // in the order of R's columns
  Dense r_;
  double inverse_norm_ = 0;
};

}  // namespace siadmm::fitting
