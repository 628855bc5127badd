// The quadratic that stands in for a loss in one step of Newton's method.
#pragma once

#include "problem/statement.hpp"

namespace siadmm::solver::newton {

using problem::Index, problem::StatedLoss, problem::Vector;

struct Surrogate {
  StatedLoss loss;  // squared, with the gradient of the true one at the anchor
  /// Whether the true loss is clearly curved in every direction there.
  bool is_curved = false;

  /// move' Hessian move
  double curvature_along(const Vector& move) const;
};

/// With a `caution` of 1 it is curved enough to be trusted far away. As that goes to 0 its Hessian becomes
/// the loss's own, if the loss is a table. A long table is reduced to a triangle, unless it is to be kept
/// `by_rows`.
Surrogate surrogate_of(const StatedLoss& loss, const Vector& anchor, double caution, bool by_rows);

/// The same by rows, with no curvature at all in a direction that the table does not see.
StatedLoss undamped_rows_of(const StatedLoss& loss, const Vector& anchor, double caution);

}  // namespace siadmm::solver::newton
