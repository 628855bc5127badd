// A problem with quadratic losses, scaled and written as
//     minimise z'H z / 2 - q'z + h(w)   subject to   w = C z - d,
// where h is a simple term on each row. Its multiplier u is a subgradient of h at w.
#pragma once

#include <cstdint>

#include "problem/model.hpp"

namespace siadmm::problem {

enum class RowKind : std::uint8_t {
  free,
  equal,     // w = 0
  absolute,  // l1 |w|
  bounded,   // lower <= w <= upper
  grouped,   // l1 times the length of its group
  custom,
};

struct RowGroup {
  Index first;
  Index size;
};

/// One of the ways to write a problem in standard form.
struct Layout {
  enum class Units : std::uint8_t {
    as_stated,
    of_features,    // the Hessian's diagonal is 1
    of_constraint,  // the rows' entries are alike, and so are z and u
  };

  Units units = Units::of_features;
  /// Whether tables stay rows, and matrices are factored with twice the digits of float64. Then a condition
  /// number can be squared with no harm.
  bool is_precise = false;
  double imbalance = 1;  // of_constraint: how much larger z has turned out than u

  /// Whether every solve is refined, as the degenerate vertices of linear programs need.
  bool refines_solves() const { return units == Units::of_constraint; }
};

/// z holds x; then y, unless B is diagonal and y can be eliminated; then the auxiliary variables that keep an
/// autoregressive covariance sparse. C has the rows of the penalty; then those of the constraint, unless y
/// was eliminated; then the sum of the penalty's rows, if a box limits it; then one for each row of a wide or
/// sparse table, which has no part in H.
class StandardForm {
 public:
  StandardForm(const Model& own_model, const Layout& own_layout);

  Index size() const { return rows.cols(); }
  Index row_count() const { return rows.rows(); }

  /// The smooth part is the quadratic, and l2 w^2 / 2 on each row. These two work from the losses as stated,
  /// which loses fewer digits than H z - q. The value leaves out the noise's variance, and takes
  /// each part of the linear term as positive, so that it can serve as a size.
  double smooth_size(const Vector& z) const;
  Vector smooth_gradient(const Vector& z) const;
  /// h without its l2 terms, bounds and custom part.
  double simple_value(const Vector& w) const;
  void custom_prox(Vector& w, double step) const;

  Vector x_of(const Vector& z) const {
    return z.head(model.x_size()).cwiseProduct(units_.head(model.x_size()));
  }
  Vector y_of(const Vector& z, const Vector& w) const;
  /// The multiplier of A x + B y = b, with 0 for a redundant row.
  Vector multiplier_of(const Vector& w, const Vector& u) const;
  /// How y moves when z does.
  Vector y_move_of(const Vector& z_move) const;

  const Model& model;
  Layout layout;
  Sparse hessian;
  Vector linear;
  Sparse rows;
  Vector offset;
  std::vector<RowKind> kinds;
  Vector l1;
  Vector l2;
  Vector lower;
  Vector upper;
  std::vector<RowGroup> groups;
  Index penalty_rows = 0;
  bool has_custom_rows = false;

 private:
  struct Draft;

  void add_penalty_and_constraint(Draft& draft) const;
  void add_sum_of_penalty_rows(Draft& draft);
  void add_loss(Draft& draft, const StatedLoss& loss, Index first);
  void describe_penalty();
  /// Takes z in these units, and gives each row a length of 1.
  void take_units(const Vector& units);
  void balance();

  std::vector<Index> constraint_rows_;                           // the stated rows that are held
  bool y_is_given_;                                              // by x, as B is diagonal
  std::vector<std::pair<const StatedLoss*, Index>> in_hessian_;  // with the first coordinate of each
  std::optional<Index> sum_row_;                                 // of a box that limits its sum
  Vector units_;                                                 // of z
  Vector row_factors_;                                           // a row is this times the stated one
};

}  // namespace siadmm::problem
