// The last check of an answer: whether it meets the optimality conditions of the problem as it was stated.
#pragma once

#include <optional>

#include "problem/check/sums.hpp"

namespace siadmm::problem::check {

/// Rounding leaves about this share of a condition's terms, so no finer one is asked for.
inline constexpr double kFinestShareOfTerms = 1e-10;

/// The gradient of f is A' lambda, and B' lambda is a subgradient of g.
struct Point {
  Vector x;
  Vector y;
  Vector lambda;
};

struct Violation {
  enum class Kind : std::uint8_t { row, x_optimality, y_optimality, objective, duality_gap };

  Kind kind = Kind::row;
  Index index = 0;
  double amount = 0;
  double share = 0;      // of its own terms
  double condition = 0;  // of the losses, for a violation of the objective
};

std::string describe(const Violation& violation);

/// Each condition must cancel to `share` of its own terms. Returns the worst violation, if there is one.
///
/// A small entry is allowed the rounding of the larger ones in the same condition. An entry that should be 0
/// may hold a rounding error, and a condition with no other terms then fails. So the terms of failing
/// conditions are tried as zeros, and if that point passes, it replaces the given one.
std::optional<Violation> find_violation(const Stated& problem, Point& point, double share);

/// Of a point that fails as it stands.
Violation worst_violation(const Stated& problem, const Point& point, double share);

/// Whether the point that the check cleared differs from the given one by at most this share of its size. It
/// is true if the cleared point is all zeros.
bool differs_by_rounding(const Point& given, const Point& cleared, double share);

}  // namespace siadmm::problem::check
