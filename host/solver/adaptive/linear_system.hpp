#pragma once

#include <memory>

#include "solver/adaptive/iterate.hpp"

namespace siadmm::solver::adaptive {

class Factors;

/// H + sigma I + C'(l2 + stiffness) C, the matrix of every step. Its pattern is ordered once, and the same
/// matrix is not factored twice in a row. What it solves depends on nothing but the last call of factor().
class LinearSystem {
 public:
  explicit LinearSystem(const StandardForm& form);
  ~LinearSystem();

  /// Where the rows' weights are so large that H would be lost to rounding in float64, it works in long
  /// double. With `keeps_sigma` it does so as soon as sigma would be lost.
  void factor(const Stiffness& stiffness, double sigma, bool keeps_sigma = false);
  Vector solve(const Vector& right_side) const;

 private:
  Factors& factors_for(bool extended);

  const StandardForm& form_;
  Sparse
      rows_;  // C, and a column for each group: a free move along its direction takes that out of its weight
  std::unique_ptr<Factors> plain_;
  std::unique_ptr<Factors> extended_;
  const Factors* current_ = nullptr;
  Stiffness stiffness_;
  double sigma_ = 0;
};

}  // namespace siadmm::solver::adaptive
