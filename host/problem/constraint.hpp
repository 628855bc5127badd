#pragma once

#include "problem/operator.hpp"

namespace siadmm::problem {

/// The matrix that multiplies one block in the constraint.
struct Coupling {
  Coupling() = default;
  explicit Coupling(Operator given);

  Operator matrix;
  Operator gram;              // M'M
  Spectrum spectrum;          // of M'M, with rounding noise as 0
  double least_positive = 0;  // of its eigenvalues
  bool full_row_rank = false;

  bool full_column_rank() const { return spectrum.min > 0; }
};

/// Whether the smaller of M'M and M M' would be mostly non-zeros, for a sparse M.
bool gram_fills_in(const Operator& matrix);

/// A Coupling with the right spectrum and ranks, found from the smaller of M'M and M M'. Its `gram` is only a
/// diagonal matrix with the same extreme eigenvalues.
Coupling summarise_coupling(const Operator& matrix);

/// A Coupling that stays as sparse as its matrix. If that is large, the top of its spectrum is an estimate
/// from above, its ranks count as unknown, and its `gram` is that multiple of I.
Coupling bound_coupling(const Operator& matrix);

/// A x + B y = b
struct Constraint {
  Coupling x;
  Coupling y;
  Vector b;
  Vector row_units = {};  // if the rows were scaled, what takes each back to its own units

  /// x = y, so that y is the better estimate of x wherever the penalty shapes it.
  bool is_consensus() const { return x.matrix.is_scalar(1) && y.matrix.is_scalar(-1) && b.isZero(0); }
};

/// The rho that maximises the contraction rate delta, for a loss with these constants. Where the loss or the
/// coupling is nearly singular and delta is near 0 for every rho, it aims at a condition number of 1000.
double balanced_rho(double mu, double lipschitz, const Coupling& coupling);

/// The proximal term that makes rho M'M plus it a multiple of I, so that the y step is a prox, or an inner
/// step needs no matrix.
Operator linearising_q(const Coupling& coupling, double rho);

}  // namespace siadmm::problem
