// The last check of a certificate that a problem has no answer. A method proposes one, and only one that
// passes here is reported. Nothing is proved of a custom penalty, since a prox shows too little of it.
#pragma once

#include <optional>

#include "problem/check/sums.hpp"

namespace siadmm::problem::check {

struct Infeasibility {
  std::vector<Index> rows;
  std::vector<Index> bounded_coordinates;  // of y
  bool needs_sum = false;                  // that a box allows
};

/// Farkas's certificate: a combination of the rows, with these weights, in which x cancels and which no y can
/// meet.
std::optional<Infeasibility> confirm_infeasible(const Stated& problem, Vector weights);

/// Whether the constraint's left side is constant along this ray and the objective falls for ever. Then the
/// problem is unbounded if it is feasible.
bool confirm_ray(const Stated& problem, Vector x, Vector y);
/// What to say of the linear term, for such a ray.
std::string describe_ray(const Statement& stated, const Vector& x);

/// Whether a loss can fall for ever without reaching its infimum, as the logistic loss of a table does.
bool may_be_separable(const StatedLoss& loss);

/// Whether this move of x and y proves that there is no minimiser: it raises some rows' margins towards their
/// labels and lowers none, and neither the constraint nor the rest of the objective stands in its way.
bool separates_labels(const Stated& problem, const Vector& x_move, const Vector& y_move);

}  // namespace siadmm::problem::check
