// The arithmetic of the last check. Everything in this folder reads only the problem as the user stated it,
// and shares no code with the scaling or the methods.
#pragma once

#include "problem/penalty.hpp"
#include "problem/statement.hpp"

namespace siadmm::problem::check {

using Extended = long double;
using ExtendedVector = Eigen::Matrix<Extended, Eigen::Dynamic, 1>;
using Marks = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// A problem in the user's units.
struct Stated {
  const Statement& statement;
  const Penalty* penalty;  // null if g is a loss
};

/// Sums in extended precision, each with the total size of its terms. A sum is judged only against its own
/// terms, so no choice of units can hide a fault.
struct Sums {
  Sums(ExtendedVector own_value, Vector own_terms)
      : value(std::move(own_value)), terms(std::move(own_terms)) {}
  Sums(const Vector& v) : value(v.cast<Extended>()), terms(v.cwiseAbs()) {}

  Sums operator+(const Sums& other) const { return {value + other.value, terms + other.terms}; }
  Sums operator-(const Sums& other) const { return {value - other.value, terms + other.terms}; }

  Vector rounded() const { return value.cast<double>(); }
  /// Those that do not cancel to this share of their terms. NaN never does.
  Marks exceed(double share) const { return !(rounded().array().abs() <= share * terms.array()); }

  ExtendedVector value;
  Vector terms;
};

Sums times(const Operator& matrix, const Sums& v);
Sums transposed_times(const Operator& matrix, const Sums& v);
/// A slope inherits the rounding of its margin, as far as the loss is curved there.
Sums slopes_of(const StatedLoss& table, Sums margins);
/// The weighted mean of the rows, each times its slope.
Sums mean_of_rows(const StatedLoss& table, Sums slopes);
Sums gradient_of(const StatedLoss& loss, const Sums& v);
/// Of f, with the linear term.
Sums x_gradient_of(const Statement& stated, const Sums& x);
/// A x + B y - b
Sums shortfall_of(const Statement& stated, const Sums& x, const Sums& y);

/// The columns that have an entry in a marked row, and the other way round.
Marks columns_in(const Operator& matrix, const Marks& rows);
Marks rows_in(const Operator& matrix, const Marks& columns);

/// For each column, the largest number that it could multiply without outweighing the terms of every row it
/// is in. With `is_transposed`, the same for each row.
Vector room_in(const Operator& matrix, const Vector& terms, bool is_transposed);

std::vector<Index> numbers_of(const Marks& marked);
/// Sets the marked entries to 0, and returns whether that changed any.
bool clear(Vector& v, const Marks& marked);

}  // namespace siadmm::problem::check
