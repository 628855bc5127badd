// A bound on how far the objective on a table is above its least, in the time of two passes over the table.
#pragma once

#include "problem/check/sums.hpp"

namespace siadmm::problem::check {

/// Whether x gives y, at which the penalty is finite. The objective is then that of a feasible point, and
/// never below the optimum.
bool x_gives_y(const Stated& problem);
Vector y_given(const Statement& stated, const Vector& x);

/// It needs an x that gives y. Then it needs a ridge, or x = y with an elastic net that is not 0.
bool has_duality_gap(const Stated& problem);

/// The objective at x less a lower bound on it, over the size of the objective. The multiplier is read only
/// where x is not y. It need not be right, or feasible, for the bound to hold.
double relative_duality_gap(const Stated& problem, const Vector& x, const Vector& lambda);

}  // namespace siadmm::problem::check
