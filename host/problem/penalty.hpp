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

  bool is_custom() const { return static_cast<bool>(custom.prox); }
  PenaltyCapabilities can() const;
  double strong_convexity() const;

  /// As the kernels take it, with each parameter wherever `place` puts it.
  template <class Place>
  kernels::Penalty placed(const Place& place) const {
    return {kind, place(l1), place(l2), place(lower), place(upper), place(group_starts)};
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
