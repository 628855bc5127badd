#include "fit/sample.hpp"

#include "parallel.hpp"

namespace siadmm::fitting {
namespace {

/// The root mean square of a column, and its product with a vector, in one pass.
std::pair<double, double> size_and_product(const SparseColumns& x, Index j, const Vector& weights,
                                           const Vector& v) {
  double squares = 0;
  double product = 0;
  for (Index k = x.starts[j]; k < x.starts[j + 1]; ++k) {
    squares += weights[x.rows[k]] * x.values[k] * x.values[k];
    product += v[x.rows[k]] * x.values[k];
  }
  return {std::sqrt(squares), product};
}

/// The mean of a column, and its mean square about that.
Scatter column_scatter(const Design& design, Index j, const Vector& weights, Index weighted_rows) {
  if (!design.is_sparse()) {
    const double* column = design.features.col(j).data();
    // The design is centred, so a second pass about the sample's own mean is seldom needed.
    Scatter about = scatter(column, weights.data(), weights.size(), 0, 1);
    const double mean = 2 * about.mean * about.mean > about.mean_square ? about.mean : 0;
    if (mean != 0) about = scatter(column, weights.data(), weights.size(), mean, 1);
    return {mean + about.mean, about.mean_square - about.mean * about.mean};
  }
  const SparseColumns& x = design.sparse;
  const double mean = x.dot(j, weights.data());
  Scatter about{0, 0};
  double of_zeros = 1;
  for (Index k = x.starts[j]; k < x.starts[j + 1]; ++k) {
    const double weight = weights[x.rows[k]];
    about.mean += weight * (x.values[k] - mean);
    about.mean_square += weight * std::pow(x.values[k] - mean, 2);
    of_zeros -= weight;
    weighted_rows -= weight > 0 ? 1 : 0;
  }
  if (weighted_rows > 0) return {mean, about.mean_square + of_zeros * mean * mean};
  return {mean + about.mean, about.mean_square - about.mean * about.mean};
}

}  // namespace

Sample::Sample(const Design& design, Vector weights, int threads)
    : design_(&design), weights_(std::move(weights)) {
  constexpr double kRounding = 1e-13;  // of a mean of numbers of size 1
  constexpr Index kColumnsATask = 16;
  const Index weighted_rows = (weights_.array() > 0).count();
  if (weighted_rows < design.count()) {
    held_out_weights_ = (weights_.array() > 0).select(0, design.weights);
    held_out_weights_ /= held_out_weights_.sum();
  }
  if (design.intercept) {
    target_mean_ = weights_.dot(design.target);
    target_mean_ += weights_.dot((design.target.array() - target_mean_).matrix());
  }
  target_magnitude_ = std::sqrt(weights_.dot(design.target.cwiseAbs2()));
  Vector residuals = design.target.array() - target_mean_;
  Vector sums = Vector::Zero(3);
  weigh(residuals, 0, sums);
  at_zero_ = {sums[1], Vector(design.size()), sums[2]};

  centre_.resize(design.size());
  deviation_.resize(design.size());
  in_parallel(
      0, kernels::ceil_div(design.size(), kColumnsATask), threads_for(3 * design.cost(), threads),
      [&](Index task) {
        for (Index j = task * kColumnsATask; j < std::min(design.size(), (task + 1) * kColumnsATask); ++j) {
          if (design.is_sparse() && !design.intercept && !design.standardize) {
            std::tie(deviation_[j], at_zero_.correlation[j]) =
                size_and_product(design.sparse, j, weights_, residuals);
            centre_[j] = 0;
            continue;
          }
          const Scatter own = column_scatter(design, j, weights_, weighted_rows);
          centre_[j] = own.mean;
          deviation_[j] = own.mean_square > kRounding * kRounding ? std::sqrt(own.mean_square) : 0;
          at_zero_.correlation[j] =
              design.is_sparse() ? design.sparse.dot(j, residuals.data())
                                 : dot(design.features.col(j).data(), residuals.data(), design.count());
        }
      });
  magnitude_ = (deviation_.cwiseAbs2() + centre_.cwiseAbs2()).cwiseSqrt();
  curvature_ = (design.intercept ? deviation_ : magnitude_).cwiseAbs2();
  if (!design.intercept) centre_.setZero();
  at_zero_.correlation -= sums[0] * centre_;
  factors_ = design.standardize ? deviation_ : Vector(design.scale.cwiseInverse());
}

PenaltyWeights Sample::penalty(double alpha) const {
  const Design& d = *design_;
  PenaltyWeights weights{Vector::Zero(d.size()), Vector::Zero(d.size()), alpha == 0};
  const double l1 = alpha * d.l1_ratio / d.target_scale;
  const double root_l2 = std::sqrt(alpha * (1 - d.l1_ratio));
  for (Index j = 0; j < d.size(); ++j) {
    const double own = d.penalty_weights[j];
    if (curvature_[j] == 0 || factors_[j] == 0 || (own > 0 && std::isinf(alpha))) {
      weights.l1[j] = kProhibitive;
    } else if (own > 0) {
      weights.l1[j] = std::min(l1 * factors_[j] * own, kProhibitive);
      weights.l2[j] = std::min(std::pow(root_l2 * factors_[j], 2) * own, kProhibitive);
    }
  }
  return weights;
}

void Sample::weigh(Eigen::Ref<Vector> residuals, Index first, Eigen::Ref<Vector> sums) const {
  const Scatter own = scatter(residuals.data(), weights_.data() + first, residuals.size(), 0, 1);
  sums[0] += own.mean;
  sums[1] += own.mean_square;
  if (held_out_weights_.size() > 0)
    sums[2] +=
        scatter(residuals.data(), held_out_weights_.data() + first, residuals.size(), 0, 1).mean_square;
  residuals.array() *= weights_.segment(first, residuals.size()).array();
}

}  // namespace siadmm::fitting
