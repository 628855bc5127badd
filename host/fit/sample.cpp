#include "fit/sample.hpp"

#include <numeric>

#include "kernels/math/stream.hpp"

namespace siadmm::fitting {
namespace {

// Beyond the subsequences of replications and of instances.
constexpr std::uint64_t kFoldSubsequence = (std::uint64_t{1} << 63) + 2;
constexpr std::uint64_t kFirstResampleSubsequence = kFoldSubsequence + 1;

/// The draw-th number below `end` of a stream, from 64 bits.
Index draw_below(Index end, std::uint64_t seed, std::uint64_t subsequence, Index draw) {
  const kernels::Words words = kernels::philox(seed, subsequence, draw / 2);
  const std::uint64_t bits = std::uint64_t{words[draw % 2 * 2]} << 32 | words[draw % 2 * 2 + 1];
  return static_cast<Index>(bits % static_cast<std::uint64_t>(end));
}

}  // namespace

Sample::Sample(const Design& design, Vector weights, bool keeps_gram)
    : design_(&design), weights_(std::move(weights)) {
  constexpr double kRounding = 1e-13;  // of a mean of numbers of size 1
  const Dense& features = design.rows.features;
  mean_ = design.weighted_sums(weights_);
  deviation_.resize(design.size());
  for (Index j = 0; j < design.size(); ++j) {
    const double deviation = std::sqrt(weights_.dot((features.col(j).array() - mean_[j]).square().matrix()));
    deviation_[j] = deviation > kRounding ? deviation : 0;
  }
  if (design.intercept) {
    target_mean_ = weights_.dot(design.rows.target);
  } else {
    mean_.setZero();
  }
  pull_at_zero_ = pull(residuals(Vector::Zero(design.size())));
  if (keeps_gram && design.size() > 0) {
    std::vector<Index> all(design.size());
    std::iota(all.begin(), all.end(), 0);
    gram_ = gram_on(all);
  }
}

PenaltyWeights Sample::penalty(double alpha) const {
  constexpr double kProhibitive = 1e100;
  const Design& d = *design_;
  const Vector factor = penalty_factors();
  PenaltyWeights weights{(alpha * d.l1_ratio / d.target_scale * factor).cwiseMin(kProhibitive),
                         (std::sqrt(alpha * (1 - d.l1_ratio)) * factor).cwiseAbs2().cwiseMin(kProhibitive)};
  if (d.intercept || d.standardize) weights.l1 = (deviation_.array() == 0).select(kProhibitive, weights.l1);
  return weights;
}

Vector Sample::residuals(const Vector& v) const {
  Vector residuals = design_->rows.target.array() - intercept(v);
  for (Index j = 0; j < v.size(); ++j) {
    if (v[j] != 0) residuals -= v[j] * design_->rows.features.col(j);
  }
  return residuals;
}

Vector Sample::pull(const Vector& residuals) const {
  const Vector weighted = weights_.cwiseProduct(residuals);
  return design_->weighted_sums(weighted) - weighted.sum() * mean_;
}

Dense Sample::gram_on(const std::vector<Index>& support) const {
  if (gram_) return (*gram_)(support, support);
  const Dense scaled = weights_.cwiseSqrt().asDiagonal() *
                       (design_->rows.features(Eigen::all, support).rowwise() - mean_(support).transpose());
  Dense gram = Dense::Zero(scaled.cols(), scaled.cols());
  gram.selfadjointView<Eigen::Lower>().rankUpdate(scaled.transpose());
  return gram.selfadjointView<Eigen::Lower>();
}

std::vector<std::uint64_t> assign_folds(Index rows, std::uint64_t folds, std::uint64_t seed) {
  std::vector<std::uint64_t> fold(rows);
  for (Index row = 0; row < rows; ++row) {
    fold[row] = row % folds;
    std::swap(fold[row], fold[draw_below(row + 1, seed, kFoldSubsequence, row)]);
  }
  return fold;
}

Vector resample_weights(Index rows, std::uint64_t resample, std::uint64_t seed) {
  Vector counts = Vector::Zero(rows);
  for (Index draw = 0; draw < rows; ++draw)
    counts[draw_below(rows, seed, kFirstResampleSubsequence + resample, draw)] += 1;
  return counts / static_cast<double>(rows);
}

}  // namespace siadmm::fitting
