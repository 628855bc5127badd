#pragma once

#include <optional>

#include "problem/filter.hpp"
#include "problem/model.hpp"

namespace siadmm::measure {

/// Minimises (x - centre)' Sigma (x - centre) + linear' x + l1 |x|_1 in O(n), where Sigma is diagonal or the
/// inverse of a tridiagonal matrix T, as an AR(1) covariance is.
///
/// The solution is centre - T (linear + s) / 2 for a subgradient s of the penalty. Given the signs of x, that
/// is a tridiagonal system for the entries of s where x is 0. The signs are found by the primal-dual
/// active-set method, from those of the last solve.
class ChainLasso {
 public:
  /// Whether the model is a LASSO with such a covariance.
  static bool suits(const problem::Model& model);

  explicit ChainLasso(const problem::Operator& covariance);

  /// `linear` may be empty. Returns nothing if the signs do not settle.
  std::optional<problem::Vector> solve(const problem::Vector& centre, const problem::Vector& linear,
                                       double l1);

  /// Of the last solve.
  const problem::Vector& subgradient() const { return subgradient_; }

 private:
  void solve_for_subgradient(const problem::Vector& free, double l1);

  problem::Tridiagonal inverse_;
  std::vector<std::int8_t> signs_;
  problem::Vector subgradient_;
  problem::Vector ratios_;  // of the elimination
};

}  // namespace siadmm::measure
