#pragma once

#include "kernels/math/penalty.hpp"
#include "problem/capabilities.hpp"
#include "problem/field.hpp"
#include "siadmm/problem.hpp"

namespace siadmm::problem {

/// A simple term of the objective: a kernels::Penalty in host memory, or the user's prox.
struct Penalty {
  kernels::PenaltyKind kind = kernels::PenaltyKind::elastic_net;
  Vector l1 = {};
  Vector l2 = {};
  Vector lower = {};
  Vector upper = {};
  Vector group_starts = {};
  CustomPenalty custom = {};
  Vector sums = {};

  bool is_custom() const { return static_cast<bool>(custom.prox); }
  bool has_sum() const { return sums.size() > 0; }
  bool has_total() const { return has_sum() && sums[0] == sums[1]; }
  /// Whether its sum lets y move for ever in this direction, to `share` of the move's size.
  bool sum_allows(const Vector& move, double share) const;
  /// The multiplier of the sum at which slopes . y is greatest over the box. It is 0 if there is no sum.
  double price_of_sum(const Vector& slopes) const;
  /// Removes the rounding from the sum of a point of the box.
  void settle_sum(Vector& v) const;
  PenaltyCapabilities can() const;
  double strong_convexity() const;

  /// As the kernels take it, with each parameter wherever `place` puts it.
  template <class Place>
  kernels::Penalty placed(const Place& place) const {
    return {kind, place(l1), place(l2), place(lower), place(upper), place(group_starts), place(sums)};
  }

  /// The same penalty of v / units. They must all be equal unless it is separable.
  Penalty scaled(const Vector& units) const;

  void prox(Vector& v, const Vector& step) const;
  double value(const Vector& v) const;  // NaN for a custom penalty
};

Penalty make_penalty(const L1& penalty, Index size, const Field& field);
Penalty make_penalty(const ElasticNet& penalty, Index size, const Field& field);
Penalty make_penalty(const GroupL1& penalty, Index size, const Field& field);
Penalty make_penalty(const Box& penalty, Index size, const Field& field);
Penalty make_penalty(const CustomPenalty& penalty, Index size, const Field& field);

}  // namespace siadmm::problem
