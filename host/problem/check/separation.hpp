#pragma once

#include "problem/check/sums.hpp"

namespace siadmm::problem::check {

/// Whether a loss can fall for ever without reaching its infimum, as the logistic loss of a table does.
bool may_be_separable(const StatedLoss& loss);

/// Whether this move of x and y proves that there is no minimiser: it raises some rows' margins towards their
/// labels and lowers none, and neither the constraint nor the rest of the objective stands in its way.
bool separates_labels(const Stated& problem, const Vector& x_move, const Vector& y_move);

}  // namespace siadmm::problem::check
