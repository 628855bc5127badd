#pragma once

#include "problem/loss.hpp"
#include "siadmm/fit.hpp"

namespace siadmm::fitting {

using problem::Dense;
using problem::Index;
using problem::Vector;

/// The table as the solver wants it: centred if there is an intercept, each column of mean square 1, and
/// without the columns that can only get 0. All in float64, so offsets and units cost no accuracy.
struct Design {
  Design(const Table& table, const FitOptions& options);

  Index size() const { return rows.features.cols(); }
  Index count() const { return rows.features.rows(); }

  /// Of each column. A table of constants leaves none, which Eigen's product does not allow for.
  Vector weighted_sums(const Vector& weights) const {
    return size() == 0 ? Vector() : Vector(rows.features.transpose() * weights);
  }

  /// Where the features' second moments start and end, by a few Lanczos steps.
  problem::Spectrum spectrum() const;

  problem::TableRows rows;
  bool intercept;
  bool standardize;
  double l1_ratio;
  Index all_features;
  std::vector<Index> kept;  // each column's place among all the features
  Vector centre;
  Vector scale;
  double target_centre = 0;
  double target_scale = 1;
};

}  // namespace siadmm::fitting
