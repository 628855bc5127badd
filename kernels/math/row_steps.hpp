// Steps on the rows of a sparse table, for any loss, in float64. Every back end runs this code.
//
// A Team is the threads that share a member: it has rank(), size(), sum(value) and sync().
#pragma once

#include "kernels/math/loss.hpp"
#include "kernels/math/steps.hpp"
#include "kernels/math/stream.hpp"

namespace siadmm::kernels {

/// A table in a back end's memory. Rows are drawn in proportion to their squared lengths, which gives every
/// step the same size.
struct RowView {
  Index rows;
  const int* starts;
  const int* columns;
  const double* values;
  const double* responses;
  const double* cumulative;  // of the squared lengths
  const double* factors;  // its weight / (rows * the chance of drawing it), which makes its gradient unbiased
  const double* weights;
  LossFunction<double> loss;

  template <class Team>
  SIADMM_HOST_DEVICE double dot(const Team& team, Index row, const double* v) const {
    double sum = 0;
    for (int k = starts[row] + team.rank(); k < starts[row + 1]; k += team.size())
      sum += values[k] * v[columns[k]];
    return team.sum(sum);
  }

  template <class Team>
  SIADMM_HOST_DEVICE void subtract(const Team& team, Index row, double scaled_slope, double* v) const {
    team.sync();
    for (int k = starts[row] + team.rank(); k < starts[row + 1]; k += team.size())
      v[columns[k]] -= scaled_slope * values[k];
    team.sync();
  }
};

/// The first `rows` steps take the loss's gradient at the anchor from the target, a row at a time. Each later
/// one is sum <- sum + d and then, for a drawn row a,
///   d <- d + length * (target - H d - factor * (slope(a . (anchor + d)) - slope(a . anchor)) a).
struct VarianceReducedSteps {
  double length;
  Array curvature;  // the diagonal of H
  Array anchor;
  Array correction;
  Array target;
  Array sum;

  SIADMM_HOST_DEVICE Index first_drawn_step(const RowView& table) const { return table.rows + 1; }

  template <class Team>
  SIADMM_HOST_DEVICE void take(const Team& team, const RowView& table, Index member, Index /*members*/,
                               Index step, Index row) const {
    const double margin = table.dot(team, row, &anchor(0, member));
    const double slope = table.loss.slope(margin, table.responses[row]);
    double* own_target = &target(0, member);
    if (step <= table.rows)
      return table.subtract(team, row, table.weights[row] * slope / static_cast<double>(table.rows),
                            own_target);
    double* d = &correction(0, member);
    double* total = &sum(0, member);
    const double change = table.loss.slope(margin + table.dot(team, row, d), table.responses[row]) - slope;
    const double own_length = length;
    team.sync();
    for (Index i = team.rank(), end = anchor.rows; i < end; i += team.size()) {
      total[i] += d[i];
      d[i] += own_length * (own_target[i] - curvature.data[i] * d[i]);
    }
    table.subtract(team, row, length * table.factors[row] * change, d);
  }
};

/// SadmCoordinate::step with a truth of 0, after a step along a drawn row and along linear + ridge * x.
struct SadmRowSteps {
  SadmRule rule;
  double ridge;
  Array linear;
  Array thresholds;  // l1 / rho, with a column for each variant
  SadmCoordinate<Array> state;

  SIADMM_HOST_DEVICE Index first_drawn_step(const RowView& /*table*/) const { return 1; }

  template <class Team>
  SIADMM_HOST_DEVICE void take(const Team& team, const RowView& table, Index member, Index members,
                               Index step, Index row) const {
    double* x = &state.offset(0, member);
    double* dual = &state.dual(0, member);
    double* previous_dual = &state.previous_dual(0, member);
    double* mean = &state.mean(0, member);
    const auto length = rule.length<double>(step);
    const auto share = rule.share<double>(step);
    const double rho_length = rule.rho * length;
    const double own_ridge = ridge;
    const double threshold = column_for(thresholds, member, members)[0];
    const double slope = table.loss.slope(table.dot(team, row, x), table.responses[row]);
    table.subtract(team, row, length * table.factors[row] * slope, x);
    for (Index i = team.rank(), end = linear.rows; i < end; i += team.size()) {
      SadmCoordinate<double> c{x[i], dual[i], previous_dual[i], mean[i]};
      c.step(0, threshold, rho_length, length, linear.data[i] + own_ridge * x[i], share);
      x[i] = c.offset;
      dual[i] = c.dual;
      previous_dual[i] = c.previous_dual;
      mean[i] = c.mean;
    }
    team.sync();
  }
};

}  // namespace siadmm::kernels
