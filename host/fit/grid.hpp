// The alphas of a path.
#pragma once

#include "fit/sample.hpp"

namespace siadmm::fitting {

class Grid {
 public:
  /// `correlation` is the loss's, where only the coefficients that are not penalised have been fitted.
  Grid(const Sample& whole, const Vector& correlation, const FitOptions& options)
      : whole_(whole), alphas_(options.alphas) {
    constexpr double kLeastL1Ratio = 1e-3;
    const Design& d = whole.design();
    double stiffest = 0;  // the alpha at which a ridge would at least halve every coefficient
    for (Index j = 0; j < d.size(); ++j) {
      const double factor = whole.penalty_factors()[j];
      const double weight = factor * d.penalty_weights[j];
      if (weight == 0) continue;
      const double outward = d.positive ? correlation[j] : std::abs(correlation[j]);
      alpha_max_ =
          std::max(alpha_max_, outward / weight * d.target_scale / std::max(d.l1_ratio, kLeastL1Ratio));
      stiffest = std::max(stiffest, 1 / (weight * factor));
    }
    if (alphas_.empty()) {
      double top = alpha_max_;
      double ratio = options.alpha_min_ratio.value_or(d.size() < d.count() ? 1e-3 : 1e-2);
      const bool adapts = options.extend_grid && !options.alpha_min_ratio && top > 0;
      // A ridge acts on a feature near its variance, which has nothing to do with the borrowed alpha_max.
      if (adapts && d.l1_ratio < kLeastL1Ratio) {
        top = std::max(top, 100 * stiffest);
        ratio = std::min(ratio, alpha_below(1e-3, 1e-3) / top);
      }
      const auto last = static_cast<double>(options.path_length - 1);
      for (std::uint64_t k = 0; k < options.path_length; ++k)
        alphas_.push_back(top * std::pow(ratio, static_cast<double>(k) / last));
      if (adapts) step_ = std::pow(ratio, 1 / last);
      extension_ = (options.path_length + 9) / 10;
    }
    std::ranges::sort(alphas_, std::greater<>());
    alphas_.erase(std::unique(alphas_.begin(), alphas_.end()), alphas_.end());
  }

  /// The smallest alpha at which every penalised coefficient is 0. Ridge has none, and borrows it as glmnet
  /// does.
  double alpha_max() const { return alpha_max_; }
  /// Falling.
  const std::vector<double>& alphas() const { return alphas_; }

  bool may_extend() const { return step_ < 1; }
  /// Adds some smaller alphas, unless the path so far shows that they could change nothing. Returns whether
  /// it did.
  bool extend(const std::vector<Fit>& path) {
    constexpr double kNegligible = 1e-9;
    constexpr double kSlight = 1e-4;
    if (!may_extend() || alphas_.back() <= alpha_below(kNegligible, kNegligible)) return false;
    // The error may also level off before a feature in small units has had its turn.
    const double error = path.back().cv_error->mean;
    const double before = path[path.size() - 1 - extension_].cv_error->mean;
    if (before - error <= kSlight * error && alphas_.back() <= alpha_below(kSlight, kSlight)) return false;
    for (std::size_t k = 0; k < extension_; ++k) alphas_.push_back(alphas_.back() * step_);
    return true;
  }

  /// Whether even the last alpha holds some feature at 0, however well it predicts.
  bool shuts_out_a_feature() const { return alphas_.back() > alpha_below(1, HUGE_VAL); }

 private:
  /// The alpha below which no coefficient's l1 and l2 weights are above these, in the design's units.
  double alpha_below(double l1, double l2) const {
    const PenaltyWeights at_one = whole_.penalty(1);
    double alpha = HUGE_VAL;
    for (Index j = 0; j < at_one.l1.size(); ++j) {
      if (at_one.l1[j] < kProhibitive) alpha = std::min({alpha, l1 / at_one.l1[j], l2 / at_one.l2[j]});
    }
    return alpha;
  }

  const Sample& whole_;
  double alpha_max_ = 0;
  std::vector<double> alphas_;
  double step_ = 1;            // from one alpha to the next, if the grid may be extended
  std::size_t extension_ = 0;  // the alphas to add at a time
};

}  // namespace siadmm::fitting
