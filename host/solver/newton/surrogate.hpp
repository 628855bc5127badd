// The quadratic that stands in for a loss in one step of Newton's method.
#pragma once

#include "problem/statement.hpp"

namespace siadmm::solver::newton {

using problem::Index, problem::StatedLoss, problem::Vector;

struct Surrogate {
  StatedLoss loss;  // squared, with the gradient of the true one at the anchor
  /// Whether it is clearly curved in every direction. That of a table may owe some of it to the damping.
  bool is_curved = false;

  /// move' Hessian move
  double curvature_along(const Vector& move) const;
};

/// At a `damping_level` of 1 it has enough curvature to be trusted far from the anchor. As the level goes to
/// 0, its Hessian becomes that of the loss, if the loss is a table. A long table is reduced to a triangle,
/// unless it is to be kept `by_rows`. If there are `secants`, each row is at least as curved as its own.
Surrogate surrogate_of(const StatedLoss& loss, const Vector& anchor, double damping_level, bool by_rows,
                       const Vector& secants = {});

/// The same by rows, with no curvature at all in a direction that the table does not see.
StatedLoss undamped_rows_of(const StatedLoss& loss, const Vector& anchor, double damping_level);

}  // namespace siadmm::solver::newton
