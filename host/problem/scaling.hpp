// Units in which a problem is well scaled. They do not depend on the units in which it was stated.
#pragma once

#include "problem/penalty.hpp"
#include "problem/statement.hpp"

namespace siadmm::problem {

/// The stated x is `x` times the scaled one, and so for y. A scaled row is `rows` times the stated one.
struct Scaling {
  Vector x;
  Vector y;
  Vector rows;
  double spread = 1;  // the factor by which the stated units differ
};

/// Gives each feature a mean square of 1, and each row of the constraint a length of about 1. The penalty is
/// null if g is a loss.
Scaling find_scaling(const Statement& stated, const Penalty* penalty);
/// The same with other sizes of the features, in the order of feature_sizes().
Scaling find_scaling(const Statement& stated, const Penalty* penalty, const Vector& sizes);

Statement scaled(Statement stated, const Scaling& scaling);

/// The unit of a column is 1 over its feature's size. One without a size takes the unit that makes it as
/// large as the others in its rows.
Vector column_units(const Sparse& rows, const Vector& feature_sizes);

/// Units in which the rows' entries are alike, whatever the features' sizes.
Vector equilibrating_units(const Sparse& rows);

/// Of the rows times diag(units).
Vector row_lengths(const Sparse& rows, const Vector& units);

/// A feature's size for each coordinate of x and then of y, or 0.
Vector feature_sizes(const Statement& stated);

double geometric_mean(const Vector& values);  // of those that are positive, or 1

}  // namespace siadmm::problem
