// The simple penalties: each one's prox and value, a group of coordinates at a time.
#pragma once

#include <cmath>

#include "kernels/math/array.hpp"

namespace siadmm::kernels {

template <class Real>
SIADMM_HOST_DEVICE Real clamp_between(Real v, Real lower, Real upper) {
  return v < lower ? lower : v > upper ? upper : v;  // NaN passes through, so divergence stays visible
}

template <class Real>
SIADMM_HOST_DEVICE Real soft_threshold(Real v, Real threshold) {
  return v - clamp_between(v, -threshold, threshold);
}

enum class PenaltyKind : std::uint8_t {
  elastic_net,  // the sum of l1 |v| + l2 v^2 / 2
  box,          // lower <= v <= upper
  group_l1,     // l1 times the sum over groups of |v_group|
};

/// The parameters are Arrays, so they may differ by coordinate, by variant or by member. Those that a kind
/// does not use are empty.
struct Penalty {
  PenaltyKind kind;
  Array l1 = {};
  Array l2 = {};
  Array lower = {};
  Array upper = {};
  Array group_starts = {};  // each group's first row, then the end
  /// The least and the most that a box's coordinates may add up to. Its prox is then SummedBox's.
  Array sums = {};

  SIADMM_HOST_DEVICE bool is_by_coordinate() const { return kind != PenaltyKind::group_l1 && sums.empty(); }

  /// The number of independent pieces in a vector of `rows` coordinates.
  SIADMM_HOST_DEVICE Index groups(Index rows) const {
    return kind == PenaltyKind::group_l1 ? group_starts.rows - 1 : rows;
  }
};

/// One member's penalty.
class MemberPenalty {
 public:
  SIADMM_HOST_DEVICE MemberPenalty(const Penalty& penalty, Index member, Index members)
      : kind_(penalty.kind),
        l1_(column_for(penalty.l1, member, members)),
        l2_(column_for(penalty.l2, member, members)),
        lower_(column_for(penalty.lower, member, members)),
        upper_(column_for(penalty.upper, member, members)),
        group_starts_(penalty.group_starts.data) {}

  /// Replaces group g of v by the minimiser of step * penalty + |. - v|^2 / 2.
  SIADMM_HOST_DEVICE void prox(double* v, Index g, Column step) const {
    switch (kind_) {
      case PenaltyKind::elastic_net:
        v[g] = soft_threshold(v[g], step[g] * l1_[g]) / (1 + step[g] * l2_[g]);
        break;
      case PenaltyKind::box:
        v[g] = clamp_between(v[g], lower_[g], upper_[g]);
        break;
      case PenaltyKind::group_l1: {
        const double norm = group_norm(v, g);
        const double threshold = step[0] * l1_[0];
        const double kept = norm <= threshold ? 0 : 1 - threshold / norm;
        for (Index i = group_start(g); i < group_start(g + 1); ++i) v[i] *= kept;
        break;
      }
    }
  }

  /// Group g's share of the penalty at a point that the prox returned.
  SIADMM_HOST_DEVICE double value(const double* v, Index g) const {
    switch (kind_) {
      case PenaltyKind::elastic_net:
        return l1_[g] * std::fabs(v[g]) + 0.5 * l2_[g] * v[g] * v[g];
      case PenaltyKind::group_l1:
        return l1_[0] * group_norm(v, g);
      case PenaltyKind::box:
        break;
    }
    return 0;
  }

 private:
  SIADMM_HOST_DEVICE Index group_start(Index g) const { return static_cast<Index>(group_starts_[g]); }

  SIADMM_HOST_DEVICE double group_norm(const double* v, Index g) const {
    double squares = 0;
    for (Index i = group_start(g); i < group_start(g + 1); ++i) squares += v[i] * v[i];
    return std::sqrt(squares);
  }

  PenaltyKind kind_;
  Column l1_;
  Column l2_;
  Column lower_;
  Column upper_;
  const double* group_starts_;
};

}  // namespace siadmm::kernels
