// A point of a problem in standard form, and what the simple term h makes of it.
#pragma once

#include <limits>

#include "problem/standard_form.hpp"

namespace siadmm::solver::adaptive {

using problem::Index, problem::RowGroup, problem::RowKind, problem::Sparse, problem::StandardForm,
    problem::Vector;

/// A relative residual this small is all rounding.
inline constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();
inline constexpr double kNearlyRounding = 1e-13;

struct Iterate {
  Vector z;
  Vector w;
  Vector u;
};

inline double largest(const Vector& v) { return v.lpNorm<Eigen::Infinity>(); }

/// Sets w to the prox of h / rho at base + change + u / rho, and v to the subgradient that goes with it. A
/// change far below the base's rounding still counts in v.
void resolve(const StandardForm& form, const Vector& base, const Vector& change, const Vector& u, double rho,
             Vector& w, Vector& v);

/// Which piece of h each row is on. Zero is the kink of a norm, or the inside of a box.
using Face = std::vector<std::int8_t>;
Face face_of(const StandardForm& form, const Vector& w);

/// How the multiplier answers a move of the rows: by `weight`, but in a group not along its unit `direction`.
struct Stiffness {
  Vector weight;
  Vector direction = {};  // may be empty

  Vector times(const StandardForm& form, const Vector& move) const;
};

/// The derivative of resolve's v.
Stiffness stiffness_of(const StandardForm& form, const Vector& w, double rho);

/// Each is relative to the terms that it is the sum of, so rounding leaves the first two near 1e-16.
struct Residuals {
  double primal = HUGE_VAL;
  double dual = HUGE_VAL;
  double gap = HUGE_VAL;  // |u|'|C z - d - w|, relative to the objective

  double worst() const { return std::isnan(primal + dual) ? HUGE_VAL : std::max(primal, dual); }
};

class ResidualMeter {
 public:
  explicit ResidualMeter(const StandardForm& form);

  /// A solution of 0 has no size, so the first gradient step stands in for it.
  double size_of(const Vector& z) const { return std::max(largest(z), first_step_); }
  double dual(const Vector& smooth_gradient, const Vector& u, double size) const;
  Residuals of(const Iterate& point) const;

 private:
  const StandardForm& form_;
  double first_step_;
  Vector row_sums_;
  Vector curvature_sums_;
};

/// |matrix|' |v|
Vector absolute_column_sums(const Sparse& matrix, const Vector& v);

}  // namespace siadmm::solver::adaptive
