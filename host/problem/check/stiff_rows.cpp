#include "problem/check/stiff_rows.hpp"

#include "problem/dense.hpp"

namespace siadmm::problem::check {
namespace {

struct StiffRow {
  Index row;
  Extended least;  // of its slopes
  Extended most;
  double allowance;  // the rounding that it may add to a condition's terms
};

std::vector<StiffRow> find_stiff_rows(const StatedLoss& loss, const Sums& margins, double share) {
  // A margin that is off by this share of the root of the loss adds at most 1e-8 of it.
  constexpr double kHarmlessShift = 1e-4;
  const double bend = loss.function.kind == kernels::LossKind::huber ? loss.function.threshold : 1;
  const double ordinary = loss.function.is_squared() ? HUGE_VAL : kOutlyingRatio * bend;
  const Vector terms = margins.terms + loss.centre.cwiseAbs();
  if (loss.outlying_rows.empty() && !(terms.maxCoeff() > ordinary)) return {};

  const double harmless = kHarmlessShift * std::sqrt(loss.mean_at(margins.rounded()));
  const auto function = loss.function.as<Extended>();
  std::vector<StiffRow> stiff;
  for (Index row = 0; row < terms.size(); ++row) {
    const bool is_outlying = std::ranges::binary_search(loss.outlying_rows, row);
    if (!(is_outlying || terms[row] > ordinary) || loss.weight_of(row) == 0) continue;
    const double shift = std::min(share * terms[row], harmless + share * std::abs(loss.centre[row]));
    const Extended least = function.slope(margins.value[row] - shift, loss.centre[row]);
    const Extended most = function.slope(margins.value[row] + shift, loss.centre[row]);
    const auto curvature = static_cast<double>(most - least) / (2 * shift);
    if (curvature > 0) stiff.push_back({row, least, most, is_outlying ? 0 : curvature * ordinary});
  }
  return stiff;
}

/// A column for each of these rows: what a unit of its slope adds to the gradient.
Dense effects_of(const StatedLoss& loss, const std::vector<StiffRow>& stiff) {
  std::vector<Index> place(loss.centre.size(), -1);
  for (Index k = 0; k < std::ssize(stiff); ++k) place[stiff[k].row] = k;
  Dense effects = Dense::Zero(loss.dimension, std::ssize(stiff));
  for_each_entry(loss.matrix, [&](Index row, Index col, double entry) {
    if (place[row] >= 0) effects(col, place[row]) = entry * loss.weight_of(row);
  });
  return effects / static_cast<double>(loss.centre.size());
}

}  // namespace

// Least squares proposes the slopes. Those that leave their ranges stay at the ends, and the rest go on.
Sums gradient_plus(const StatedLoss& loss, const Sums& v, const Sums& rest, double share) {
  constexpr int kMostRounds = 8;
  constexpr double kMostWork = 2e9;
  if (!loss.is_table() || (loss.function.is_squared() && loss.outlying_rows.empty()))
    return gradient_of(loss, v) + rest;
  const Sums margins = times(loss.matrix, v);
  const Sums others = loss.has_ridge() ? rest + times(Operator::diagonal(loss.ridge), v) : rest;
  Sums slopes = slopes_of(loss, margins);
  const std::vector<StiffRow> stiff = find_stiff_rows(loss, margins, share);
  const auto set_slope = [&](const StiffRow& own, Extended slope) {
    slopes.value[own.row] = std::clamp(slope, own.least, own.most);
    slopes.terms[own.row] = std::abs(static_cast<double>(slopes.value[own.row])) + own.allowance;
    return slopes.value[own.row] == slope;
  };
  for (const StiffRow& own : stiff)
    set_slope(own, own.allowance == 0 && own.least <= 0 && own.most >= 0 ? 0 : slopes.value[own.row]);
  Sums condition = mean_of_rows(loss, slopes) + others;
  const auto [shorter, longer] =
      std::minmax({static_cast<double>(stiff.size()), static_cast<double>(loss.dimension)});
  if (stiff.empty() || shorter * shorter * longer > kMostWork) return condition;

  Dense effects = effects_of(loss, stiff);
  for (int round = 0; round < kMostRounds && condition.exceed(share).any(); ++round) {
    const Vector units = (condition.terms.array() > 0).select(condition.terms.cwiseInverse(), 0);
    const Dense scaled = units.asDiagonal() * effects;
    const Vector lengths = scaled.colwise().stableNorm();
    const Vector shrink = (lengths.array() > 0).select(lengths.cwiseInverse(), 0);
    const Vector changes =
        least_squares_solution(scaled * shrink.asDiagonal(), -units.cwiseProduct(condition.rounded()));
    if (!changes.allFinite()) break;
    for (Index k = 0; k < changes.size(); ++k) {
      if (!set_slope(stiff[k], slopes.value[stiff[k].row] + shrink[k] * changes[k])) effects.col(k).setZero();
    }
    condition = mean_of_rows(loss, slopes) + others;
  }
  return condition;
}

}  // namespace siadmm::problem::check
