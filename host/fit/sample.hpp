#pragma once

#include "fit/design.hpp"

namespace siadmm::fitting {

/// The penalty of one fit on each scaled coefficient: l1 |v| + l2 v^2 / 2.
struct PenaltyWeights {
  Vector l1;
  Vector l2;
};

/// The rows of a design with weights that add up to 1: all of them alike, a training fold, or a resample.
class Sample {
 public:
  /// With `keeps_gram` it holds its p x p second moments, which many fits can then share.
  Sample(const Design& design, Vector weights, bool keeps_gram);

  const Design& design() const { return *design_; }
  const Vector& weights() const { return weights_; }
  const std::optional<Dense>& gram() const { return gram_; }

  /// Each sample is centred, and if asked standardised, by its own rows, as a fit on them alone would be.
  PenaltyWeights penalty(double alpha) const;
  /// What the penalty multiplies each scaled coefficient by.
  Vector penalty_factors() const {
    return design_->standardize ? deviation_ : Vector(design_->scale.cwiseInverse());
  }
  double intercept(const Vector& v) const { return target_mean_ - mean_.dot(v); }

  /// Of every row of the design, weighted or not.
  Vector residuals(const Vector& v) const;
  /// Minus the loss's gradient, given the residuals.
  Vector pull(const Vector& residuals) const;
  const Vector& pull_at_zero() const { return pull_at_zero_; }
  Dense gram_on(const std::vector<Index>& support) const;

 private:
  const Design* design_;
  Vector weights_;
  Vector mean_;
  double target_mean_ = 0;
  Vector deviation_;  // 0 for a column that is constant in this sample, where that rules it out
  Vector pull_at_zero_;
  std::optional<Dense> gram_;
};

/// Each row's fold, from a shuffle, so that a sorted table does no harm.
std::vector<std::uint64_t> assign_folds(Index rows, std::uint64_t folds, std::uint64_t seed);

/// The share of a bootstrap resample that each row makes up.
Vector resample_weights(Index rows, std::uint64_t resample, std::uint64_t seed);

}  // namespace siadmm::fitting
