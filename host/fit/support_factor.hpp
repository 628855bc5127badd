#pragma once

#include "fit/hessian.hpp"

namespace siadmm::fitting {

/// The Cholesky factor of the Hessian on a set of coordinates. One joins or leaves for the square of their
/// number, so along a path the factor is kept up, not made anew.
class SupportFactor {
 public:
  explicit SupportFactor(Index coordinates) : is_member_(coordinates) {}

  const std::vector<Index>& members() const { return members_; }
  bool contains(Index j) const { return is_member_[j]; }

  void clear();
  /// `scratch` is overwritten.
  void add(Index j, double ridge, HessianProduct& scratch);
  void remove_at(Index place);

  /// In the order of the members.
  Vector solve(Vector right_side) const;

 private:
  void solve_lower(double* values) const;

  std::vector<Index> members_;
  std::vector<bool> is_member_;
  std::vector<std::vector<double>> rows_;  // of the lower triangle
};

}  // namespace siadmm::fitting
