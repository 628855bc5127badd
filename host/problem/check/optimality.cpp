#include "problem/check/optimality.hpp"
#include <fmt/core.h>

#include "problem/check/stiff_rows.hpp"

namespace siadmm::problem::check {
namespace {

using kernels::PenaltyKind;

// These return how far s is from the subgradients of the penalty at y.

Sums beyond_elastic_net(const Penalty& g, const Vector& y, Sums s) {
  for (Index i = 0; i < y.size(); ++i) {
    const Extended l1 = g.l1[std::min(i, g.l1.size() - 1)];
    const Extended ridge = Extended{g.l2[std::min(i, g.l2.size() - 1)]} * y[i];
    s.value[i] -= y[i] == 0 ? std::clamp(s.value[i], -l1, l1) : ridge + (y[i] > 0 ? l1 : -l1);
    s.terms[i] += static_cast<double>(l1 + std::abs(ridge));
  }
  return s;
}

/// Takes the multiplier of a box's sum out of s. It is the slope of a coordinate that is inside the box, or
/// if there is none, the least that those on their lower bounds allow.
void remove_price_of_sum(const Penalty& g, const Vector& y, double share, Sums& s) {
  const double excess = y.sum() - g.sums[1];
  const double rounding = share * (y.lpNorm<1>() + std::abs(g.sums[1]));
  if (!g.has_total() && excess < -rounding) return;
  if (!(std::abs(excess) <= rounding)) {
    s.value.setConstant(HUGE_VALL);
    return;
  }
  Index from = 0;
  if ((y - g.lower).cwiseMin(g.upper - y).maxCoeff(&from) == 0 &&
      (y.array() < g.upper.array()).select(s.rounded(), -HUGE_VAL).maxCoeff(&from) == -HUGE_VAL)
    s.value.minCoeff(&from);
  if (!g.has_total() && s.value[from] < 0) return;
  s = s - Sums(ExtendedVector::Constant(y.size(), s.value[from]), Vector::Constant(y.size(), s.terms[from]));
}

Sums beyond_box(const Penalty& g, const Vector& y, Sums s) {
  for (Index i = 0; i < y.size(); ++i) {
    if ((y[i] == g.lower[i] && s.value[i] < 0) || (y[i] == g.upper[i] && s.value[i] > 0)) s.value[i] = 0;
    if (y[i] < g.lower[i] || y[i] > g.upper[i]) s.value[i] = HUGE_VALL;
  }
  return s;
}

Sums beyond_groups(const Penalty& g, const Vector& y, Sums s) {
  const Extended weight = g.l1[0];
  for (Index k = 0; k + 1 < g.group_starts.size(); ++k) {
    const auto first = static_cast<Index>(g.group_starts[k]);
    const Index count = static_cast<Index>(g.group_starts[k + 1]) - first;
    const ExtendedVector own = y.segment(first, count).cast<Extended>();
    auto excess = s.value.segment(first, count);
    if (own.norm() > 0) {
      excess -= weight / own.norm() * own;
    } else {
      excess *= excess.norm() > weight ? 1 - weight / excess.norm() : 0;
    }
  }
  s.terms.array() += g.l1[0];
  return s;
}

/// s is a subgradient if the prox takes y + step * s back to y. The step makes the two terms alike in size.
/// A prox may mix all the coordinates, so each is held against the largest.
Sums beyond_custom(const Penalty& g, const Vector& y, const Sums& s) {
  const double length = y.lpNorm<Eigen::Infinity>();
  const double slope = s.terms.maxCoeff();
  const double step = length > 0 && std::isfinite(length / slope) ? length / slope : 1;
  Vector back = y + step * s.rounded();
  if (back.allFinite()) g.custom.prox({back.data(), static_cast<std::size_t>(back.size())}, step);
  return {((back - y) / step).cast<Extended>(), Vector::Constant(y.size(), length / step + slope)};
}

Sums y_optimality(const Stated& problem, const Sums& y, const Sums& lambda, double share) {
  Sums s = transposed_times(problem.statement.b, lambda);
  if (problem.statement.g) return gradient_plus(*problem.statement.g, y, {-s.value, s.terms}, share);
  const Penalty& g = *problem.penalty;
  if (g.is_custom()) return beyond_custom(g, y.rounded(), s);
  if (g.has_sum()) remove_price_of_sum(g, y.rounded(), share, s);
  if (g.kind == PenaltyKind::box) return beyond_box(g, y.rounded(), std::move(s));
  return (g.kind == PenaltyKind::group_l1 ? beyond_groups : beyond_elastic_net)(g, y.rounded(), std::move(s));
}

/// In the order of Violation::Kind.
using Conditions = std::array<Sums, 3>;

Conditions conditions_at(const Stated& problem, const Sums& x, const Sums& y, const Sums& lambda,
                         double share) {
  const Statement& stated = problem.statement;
  const Sums linear(stated.has_linear_term() ? stated.linear : Vector::Zero(stated.f.dimension));
  return {shortfall_of(stated, x, y),
          gradient_plus(stated.f, x, linear - transposed_times(stated.a, lambda), share),
          y_optimality(problem, y, lambda, share)};
}

constexpr double kInheritedShare = 1e-4;

/// Adds the rounding that an entry inherits from its conditions. Its size becomes |v| + share * min(room, max
/// |v|), where room is the largest value that it could take without outweighing the other terms of its
/// conditions. The room makes this independent of units, and the cap keeps a tiny coefficient from excusing a
/// large error.
Sums with_inherited_rounding(const Vector& v, const Vector& room) {
  return {v.cast<Extended>(), v.cwiseAbs() + kInheritedShare * room.cwiseMin(v.lpNorm<Eigen::Infinity>())};
}

bool all_hold(const Conditions& conditions, double share) {
  return std::ranges::none_of(conditions, [&](const Sums& sums) { return sums.exceed(share).any(); });
}

/// One condition passes its rounding on to the next through the entries that they share. This repeats until
/// they all hold, or a few times at most.
Conditions conditions_at(const Stated& problem, const Point& p, double share) {
  constexpr int kMostHandovers = 4;
  const Statement& stated = problem.statement;
  const Conditions own = conditions_at(problem, p.x, p.y, p.lambda, share);
  Conditions found = own;
  const auto room = [&](const Operator& matrix, std::size_t kind) {
    return room_in(matrix, own[kind].terms + (found[kind].terms - own[kind].terms) / kInheritedShare,
                   kind > 0);
  };
  for (int k = 0; k < kMostHandovers && !all_hold(found, share); ++k) {
    found = conditions_at(problem, with_inherited_rounding(p.x, room(stated.a, 0)),
                          with_inherited_rounding(p.y, room(stated.b, 0)),
                          with_inherited_rounding(p.lambda, room(stated.a, 1).cwiseMax(room(stated.b, 2))),
                          share);
  }
  return found;
}

/// With huge multipliers, the x conditions have huge terms and would pass too easily. So their residuals,
/// times x, must also be small beside the objective.
std::optional<Violation> find_costly_residual(const Stated& problem, const Point& p, const Sums& of_x,
                                              double share) {
  constexpr double kFinestShare = 1e-7;
  const Vector costs = of_x.rounded().cwiseProduct(p.x).cwiseAbs();
  const Statement& stated = problem.statement;
  const bool is_box = problem.penalty != nullptr && problem.penalty->kind == PenaltyKind::box;
  const double of_g = is_box ? 0 : transposed_times(stated.b, p.lambda).terms.dot(p.y.cwiseAbs());
  const double of_f = stated.f.excess(p.x);
  const auto is_small_beside = [&](double size) {
    return costs.sum() <= std::max(share, kFinestShare) * size;
  };
  if (is_small_beside(of_f + of_g)) return {};  // which saves a product in extended precision
  const double size = x_gradient_of(stated, p.x).terms.dot(p.x.cwiseAbs()) + of_f + of_g;
  if (size == 0 || is_small_beside(size)) return {};
  Index worst = 0;
  costs.maxCoeff(&worst);
  return Violation{Violation::Kind::x_optimality, worst, std::abs(of_x.rounded()[worst]), costs.sum() / size};
}

/// The coordinates on which the marked entries of a loss's gradient depend.
Marks coordinates_behind(const StatedLoss& loss, const Marks& marked) {
  return columns_in(loss.matrix, loss.is_table() ? rows_in(loss.matrix, marked) : marked);
}

Marks may_be_zero(const Stated& problem) {
  const Penalty* g = problem.penalty;
  if (g == nullptr || g->kind != PenaltyKind::box) return Marks::Ones(problem.statement.b.cols());
  return g->lower.array() <= 0 && g->upper.array() >= 0;
}

/// Returns false if no term of a failed condition was left to clear.
bool clear_terms_of_failures(const Stated& problem, const Conditions& conditions, double share, Point& p) {
  const Statement& stated = problem.statement;
  const Marks rows = conditions[0].exceed(share);
  const Marks of_x = conditions[1].exceed(share);
  const Marks of_y = conditions[2].exceed(share);
  Marks in_y = columns_in(stated.b, rows);
  if (stated.g) in_y = in_y || coordinates_behind(*stated.g, of_y);
  if (problem.penalty != nullptr && problem.penalty->can().makes_zeros)
    in_y = in_y || of_y;  // a rounding error may have either sign
  const std::array changed{clear(p.x, columns_in(stated.a, rows) || coordinates_behind(stated.f, of_x)),
                           clear(p.y, in_y && may_be_zero(problem)),
                           clear(p.lambda, rows_in(stated.a, of_x) || rows_in(stated.b, of_y))};
  return std::ranges::count(changed, true) > 0;
}

/// Sets every entry that is only a rounding error to 0, for when there are too many to clear one condition at
/// a time.
void clear_all_rounding(const Stated& problem, Point& p) {
  constexpr double kRoundingError = 1e-14;
  const auto rounding_in = [](const Vector& v) -> Marks {
    return v.array().abs() <= kRoundingError * v.lpNorm<Eigen::Infinity>();
  };
  clear(p.x, rounding_in(p.x));
  clear(p.y, rounding_in(p.y) && may_be_zero(problem));
  clear(p.lambda, rounding_in(p.lambda));
}

/// Clears terms until the conditions hold. Returns false if they never do.
bool clear_until_they_hold(const Stated& problem, Conditions& conditions, double share, Point& p) {
  constexpr int kMostRounds = 8;
  for (int round = 0; !all_hold(conditions, share); ++round) {
    if (round == kMostRounds || !clear_terms_of_failures(problem, conditions, share, p)) return false;
    conditions = conditions_at(problem, p, share);
  }
  return true;
}

/// A condition that holds only rounding errors fails by its whole size, and yet matters least. So failures
/// are ranked against the largest terms of their kind.
Violation worst_of(const Conditions& conditions, double share) {
  Violation worst;
  double worst_rank = -1;
  const double largest_gradient = std::max(conditions[1].terms.maxCoeff(), conditions[2].terms.maxCoeff());
  for (std::size_t kind = 0; kind < conditions.size(); ++kind) {
    const Sums& sums = conditions[kind];
    const Marks failed = sums.exceed(share);
    const double largest = kind == 0 ? sums.terms.maxCoeff() : largest_gradient;
    for (Index i = 0; i < failed.size(); ++i) {
      const auto amount = static_cast<double>(std::abs(sums.value[i]));
      if (!failed[i] || amount / largest <= worst_rank) continue;
      worst = {static_cast<Violation::Kind>(kind), i, amount, amount / sums.terms[i]};
      worst_rank = std::isnan(amount / largest) ? HUGE_VAL : amount / largest;
    }
  }
  return worst;
}

}  // namespace

std::string describe(const Violation& v) {
  if (v.kind == Violation::Kind::duality_gap)
    return fmt::format("the relative duality gap is {:.1e}", v.share);
  if (v.kind == Violation::Kind::objective) {
    return fmt::format(
        "the objective is at least {:.2g} too high, which is {:.1e} of it, and the losses' features have a "
        "condition number of {:.1e}",
        v.amount, v.share, v.condition);
  }
  const std::string what = v.kind == Violation::Kind::row
                               ? fmt::format("row {} of the constraint", v.index + 1)
                               : fmt::format("the optimality condition of coordinate {} of {}", v.index + 1,
                                             v.kind == Violation::Kind::x_optimality ? "x" : "y");
  return fmt::format("{} is off by {:.2g}, which is {:.1e} of its terms", what, v.amount, v.share);
}

std::optional<Violation> find_violation(const Stated& problem, Point& point, double share) {
  const Conditions as_given = conditions_at(problem, point, share);
  Point cleared = point;
  Conditions conditions = as_given;
  if (!clear_until_they_hold(problem, conditions, share, cleared)) {
    clear_all_rounding(problem, cleared = point);
    conditions = conditions_at(problem, cleared, share);
    if (!clear_until_they_hold(problem, conditions, share, cleared)) return worst_of(as_given, share);
  }
  if (auto costly = find_costly_residual(problem, cleared, conditions[1], share)) return costly;
  point = std::move(cleared);
  return {};
}

Violation worst_violation(const Stated& problem, const Point& point, double share) {
  return worst_of(conditions_at(problem, point, share), share);
}

bool differs_by_rounding(const Point& given, const Point& cleared, double share) {
  const auto largest = [](const Vector& v) { return v.lpNorm<Eigen::Infinity>(); };
  const double size = std::max(largest(cleared.x), largest(cleared.y));
  return size == 0 || std::max(largest(given.x - cleared.x), largest(given.y - cleared.y)) <= share * size;
}

}  // namespace siadmm::problem::check
