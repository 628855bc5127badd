#pragma once

#include <optional>

#include "problem/filter.hpp"
#include "problem/model.hpp"

namespace siadmm::measure {

using problem::Index, problem::Operator, problem::Vector;

/// Minimises (x - centre)' Sigma (x - centre) + linear' x + l1 |x|_1 in O(n), where Sigma is diagonal or the
/// inverse of a tridiagonal matrix T, as an AR(1) covariance is.
///
/// The solution is centre - T (linear + s) / 2 for a subgradient s of the penalty. Given the signs of x, that
/// is a tridiagonal system for the entries of s where x is 0. The signs are found by the primal-dual
/// active-set method, from those of the last solve.
class ChainLasso {
 public:
  /// Whether the model is a LASSO with such a covariance.
  static bool suits(const problem::Model& model) {
    const problem::Penalty* g = model.penalty();
    const problem::StatedLoss& f = model.stated().f;
    if (!model.has_one_estimate() || model.scaling() != nullptr || model.f().gaussian() == nullptr)
      return false;
    const bool is_l1 = g->can().is_separable && g->can().makes_zeros && g->l1.size() == 1 && g->l2.isZero(0);
    return is_l1 && model.can().is_quadratic && model.f().mu > 0 &&
           (f.matrix.is_diagonal() || f.matrix.form() == Operator::Form::filter);
  }

  explicit ChainLasso(const Operator& covariance)
      : inverse_(problem::tridiagonal_inverse(covariance)),
        subgradient_(covariance.rows()),
        ratios_(covariance.rows()) {}

  /// `linear` may be empty. Returns nothing if the signs do not settle.
  std::optional<problem::Vector> solve(const Vector& centre, const Vector& linear, double l1) {
    constexpr int kBoldRounds = 12;
    constexpr int kMostRounds = 400;
    constexpr double kRounding = 1e-12;
    const Index n = centre.size();
    Vector free = centre;  // the minimiser without the penalty
    for (Index i = 0; i < linear.size(); ++i) free[i] -= inverse_.row_times(i, linear) / 2;
    if (l1 == 0) {
      subgradient_.setZero();
      return free;
    }
    if (signs_.empty()) {
      for (const double value : free)
        signs_.push_back(static_cast<std::int8_t>(value > 0 ? 1 : value < 0 ? -1 : 0));
    }
    Vector x(n);
    for (int round = 0; round < kMostRounds; ++round) {
      solve_for_subgradient(free, l1);
      // Changing every wrong sign at once can go round in a circle. Later rounds leave the neighbours of a
      // change as they are, which acts like the safe rule of one change at a time.
      const Index spacing = round < kBoldRounds ? 1 : round;
      Index last_change = -spacing;
      for (Index i = 0; i < n; ++i) {
        x[i] = signs_[i] == 0 ? 0 : free[i] - inverse_.row_times(i, subgradient_) / 2;
        const bool is_wrong = signs_[i] == 0 ? std::abs(subgradient_[i]) > l1 * (1 + kRounding)
                                             : x[i] * signs_[i] < -kRounding * l1 * inverse_.diagonal[i];
        if (!is_wrong || i - last_change < spacing) continue;
        signs_[i] = static_cast<std::int8_t>(signs_[i] != 0 ? 0 : subgradient_[i] > 0 ? 1 : -1);
        last_change = i;
      }
      if (last_change < 0) return x;
    }
    return {};
  }

  /// Of the last solve.
  const problem::Vector& subgradient() const { return subgradient_; }

 private:
  // Thomas's algorithm, in which a row with a sign only states its value.
  void solve_for_subgradient(const Vector& free, double l1) {
    const Index n = free.size();
    double ratio = 0;
    double value = 0;
    for (Index i = 0; i < n; ++i) {
      if (signs_[i] != 0) {
        ratio = 0;
        value = l1 * signs_[i];
      } else {
        const double pivot = 1 / (inverse_.diagonal[i] - inverse_.below[i] * ratio);
        value = (2 * free[i] - inverse_.below[i] * value) * pivot;
        ratio = i + 1 < n ? inverse_.below[i + 1] * pivot : 0;
      }
      ratios_[i] = ratio;
      subgradient_[i] = value;
    }
    for (Index i = n - 2; i >= 0; --i) subgradient_[i] = value = subgradient_[i] - ratios_[i] * value;
  }

  problem::Tridiagonal inverse_;
  std::vector<std::int8_t> signs_;
  problem::Vector subgradient_;
  problem::Vector ratios_;  // of the elimination
};

}  // namespace siadmm::measure
