#pragma once

#include "fit/design.hpp"

namespace siadmm::fitting {

/// An l1 weight that holds a coefficient at 0.
inline constexpr double kProhibitive = 1e100;

/// The penalty of one fit on each scaled coefficient: l1 |v| + l2 v^2 / 2.
struct PenaltyWeights {
  Vector l1;
  Vector l2;
  bool is_none = false;  // alpha is 0
};

/// The loss at a point.
struct Evaluation {
  double squares = 0;       // the mean squared residual
  Vector correlation = {};  // X'(weights * residuals), which is minus the gradient
  double held_out = NAN;    // the mean squared residual of the rows that the sample leaves out
};

/// The rows of a design with weights that add up to 1: all of them, a training fold, or a resample. Each is
/// centred, and if asked standardised, by its own rows, as a fit on them alone would be.
class Sample {
 public:
  Sample(const Design& design, Vector weights, int threads = 1);

  const Design& design() const { return *design_; }
  const Vector& weights() const { return weights_; }
  /// What is taken off each column: its mean, or without an intercept 0.
  const Vector& centre() const { return centre_; }
  /// The diagonal of the loss's Hessian.
  const Vector& curvature() const { return curvature_; }
  /// The root mean square of each column as it is stored, and of the target, which set their rounding.
  const Vector& magnitude() const { return magnitude_; }
  double target_magnitude() const { return target_magnitude_; }
  const Evaluation& at_zero() const { return at_zero_; }

  /// An infinite alpha leaves only the coefficients that are not penalised.
  PenaltyWeights penalty(double alpha) const;
  /// What the penalty multiplies each scaled coefficient by.
  const Vector& penalty_factors() const { return factors_; }
  double intercept(const Eigen::Ref<const Vector>& v) const { return target_mean_ - centre_.dot(v); }

  /// Each column of `points`, from its residual in every row. One pass over the table serves them all.
  std::vector<Evaluation> evaluate_all(const Eigen::Ref<const Dense>& points, int threads = 1) const;
  Evaluation evaluate(const Vector& point, int threads = 1) const {
    return std::move(evaluate_all(point, threads)[0]);
  }

  /// Forms the p x p Hessian of a dense design, which many fits can then share.
  void keep_gram(int threads);
  /// The same for a training fold: the whole table's, less the rows held out.
  void keep_gram(const Sample& whole, int threads);
  /// The same from a caller that has formed it.
  void keep_gram(Dense gram) { gram_ = std::move(gram); }
  const std::optional<Dense>& gram() const { return gram_; }
  Dense gram_on(const std::vector<Index>& support) const;
  /// The first rows of the Hessian on these columns, from the table.
  Dense gram_rows(const std::vector<Index>& columns, Index first_rows, int threads) const;

 private:
  /// Turns residuals, from this row on, into their products with the weights. Adds to `sums` those products,
  /// their products with the residuals, and the weighted squares of the rows left out.
  void weigh(Eigen::Ref<Vector> residuals, Index first, Eigen::Ref<Vector> sums) const;
  Dense sum_dense(const Eigen::Ref<const Dense>& points, int threads) const;
  Dense sum_sparse(const Eigen::Ref<const Dense>& points, int threads) const;

  const Design* design_;
  Vector weights_;
  Vector held_out_weights_;  // none if no row is left out
  Vector centre_;
  double target_mean_ = 0;
  Vector deviation_;  // 0 for a column that is constant in this sample
  Vector curvature_;
  Vector magnitude_;
  double target_magnitude_;
  Vector factors_;
  Evaluation at_zero_;
  std::optional<Dense> gram_;
};

}  // namespace siadmm::fitting
