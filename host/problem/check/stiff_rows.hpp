// A row is stiff if the rounding of its margin moves its part of the gradient by far more than the other
// rows' parts: it has an outlying cell, or a margin that dwarfs the bend of its loss. To allow a condition
// all of that rounding would let any point pass. Such a row is instead like a constraint, and its slope like
// a multiplier: one number for all the coordinates, on the right side of 0.
#pragma once

#include "problem/check/sums.hpp"

namespace siadmm::problem::check {

/// The loss's gradient at v, plus the rest of an optimality condition. Each stiff row takes the slope that
/// suits the condition best, among those of the margins within `share` of its terms.
Sums gradient_plus(const StatedLoss& loss, const Sums& v, const Sums& rest, double share);

}  // namespace siadmm::problem::check
