// The alphas of a path.
#pragma once

#include "fit/sample.hpp"

namespace siadmm::fitting {

class Grid {
 public:
  /// `correlation` is the loss's, where only the coefficients that are not penalised have been fitted.
  Grid(const Sample& whole, const Vector& correlation, const FitOptions& options);

  /// The smallest alpha at which every penalised coefficient is 0. Ridge has none, and borrows it as glmnet
  /// does.
  double alpha_max() const { return alpha_max_; }
  /// Falling.
  const std::vector<double>& alphas() const { return alphas_; }

  bool may_extend() const { return step_ < 1; }
  /// Adds some smaller alphas, unless the path so far shows that they could change nothing. Returns whether
  /// it did.
  bool extend(const std::vector<Fit>& path);
  /// Whether even the last alpha holds some feature at 0, however well it predicts.
  bool shuts_out_a_feature() const { return alphas_.back() > alpha_below(1, HUGE_VAL); }

 private:
  /// The alpha below which no coefficient's l1 and l2 weights are above these, in the design's units.
  double alpha_below(double l1, double l2) const;

  const Sample& whole_;
  double alpha_max_ = 0;
  std::vector<double> alphas_;
  double step_ = 1;            // from one alpha to the next, if the grid may be extended
  std::size_t extension_ = 0;  // the alphas to add at a time
};

}  // namespace siadmm::fitting
