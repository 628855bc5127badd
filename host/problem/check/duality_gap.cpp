// The dual point is the rows' slopes, and the gap is a sum of gaps in Fenchel's inequality. Each of those is
// at least 0, so nothing large cancels.
#include "problem/check/duality_gap.hpp"

#include <algorithm>

namespace siadmm::problem::check {
namespace {

bool is_elastic_net(const Penalty& g) {
  return !g.is_custom() && g.kind == kernels::PenaltyKind::elastic_net;
}

/// Of l1 |v| + l2 v^2 / 2 at v and u. Without an l2 it needs |u| <= l1.
double elastic_net_gap(double l1, double l2, double v, double u) {
  const double within = std::clamp(u, -l1, l1);
  return (l1 * std::abs(v) - within * v) + (l2 > 0 ? std::pow(u - within - l2 * v, 2) / (2 * l2) : 0);
}

/// The dual needs slopes that sum to 0 along the intercept. So this moves the margins to where the intercept
/// is best, by Newton's method within a bracket. Returns false if it does not get there.
bool settle_intercept(const StatedLoss& f, Vector& margins) {
  constexpr int kMostSteps = 200;
  const Vector column = f.matrix * Vector(Vector::Unit(f.dimension, f.dimension - 1));
  const Vector start = margins;
  double shift = 0;
  std::array bracket{-HUGE_VAL, HUGE_VAL};
  for (int step = 0; step < kMostSteps; ++step) {
    const Vector slopes = f.slopes(margins);
    const double slope = slopes.dot(column);
    double curvature = 0;
    double terms = 0;
    for (Index row = 0; row < margins.size(); ++row) {
      const double own = f.weight_of(row) * f.function.curvature(margins[row], f.centre[row]);
      curvature += own * column[row] * column[row];
      terms += std::abs(column[row]) * (std::abs(slopes[row]) + own * std::abs(margins[row]));
    }
    if (!(std::abs(slope) > 1e-14 * terms)) return std::isfinite(slope);
    bracket[slope > 0 ? 1 : 0] = shift;
    const double reach =
        (1 + 2 * std::abs(shift) * column.maxCoeff() + start.lpNorm<Eigen::Infinity>()) / column.maxCoeff();
    shift -= std::clamp(slope / curvature, -reach, reach);
    if (!(shift > bracket[0] && shift < bracket[1])) shift = (bracket[0] + bracket[1]) / 2;
    margins = start + shift * column;
  }
  return false;
}

/// Under Huber's loss an outlying response adds about a constant, beside which any gap would look small.
double without_far_responses(const StatedLoss& f, Vector margins) {
  for (const OutlyingCell& cell : f.outlying_responses)
    margins[static_cast<Index>(cell.row)] = f.centre[static_cast<Index>(cell.row)];
  return f.mean_at(margins);
}

/// For x = y, with the slopes shrunk by this factor.
double gap_of_consensus(const StatedLoss& f, const Penalty& g, const Vector& x, const Vector& margins,
                        const Vector& gradient, double shrink) {
  double gap = 0;
  for (Index row = 0; shrink < 1 && row < margins.size(); ++row)
    gap += f.weight_of(row) *
           f.function.visit([&](auto own) { return own.gap(margins[row], f.centre[row], shrink); });
  gap /= static_cast<double>(margins.size());
  for (Index j = 0; j < f.features(); ++j)
    gap += elastic_net_gap(entry_of(g.l1, j), entry_of(f.ridge, j) + entry_of(g.l2, j), x[j],
                           -shrink * gradient[j]);
  return gap;
}

// Without a ridge, the slopes must be shrunk until the penalty can balance their gradient. With a slight one,
// that still gives the better bound far from the solution.
double gap_of_consensus(const Stated& problem, const Vector& x, const Vector& margins,
                        const Vector& gradient) {
  const StatedLoss& f = problem.statement.f;
  const Penalty& g = *problem.penalty;
  double shrink = 1;
  for (Index j = 0; j < f.features() && !problem.statement.has_linear_term(); ++j) {
    const double balanced = entry_of(g.l1, j) + (entry_of(f.ridge, j) + entry_of(g.l2, j)) * std::abs(x[j]);
    if (std::abs(gradient[j]) > balanced) shrink = std::min(shrink, balanced / std::abs(gradient[j]));
  }
  const double gap = gap_of_consensus(f, g, x, margins, gradient, shrink);
  const bool is_ridged = f.has_ridge() || g.l2.minCoeff() > 0;
  return is_ridged && shrink < 1 ? std::min(gap, gap_of_consensus(f, g, x, margins, gradient, 1)) : gap;
}

/// Moves u to where the penalty's conjugate is finite, and returns the gap of the penalty at y and u.
double gap_of_penalty(const Penalty& g, const Vector& y, Vector& u) {
  double gap = 0;
  if (g.kind == kernels::PenaltyKind::group_l1) {
    for (Index k = 0; k + 1 < g.group_starts.size(); ++k) {
      const auto first = static_cast<Index>(g.group_starts[k]);
      auto own = u.segment(first, static_cast<Index>(g.group_starts[k + 1]) - first);
      if (own.norm() > g.l1[0]) own *= g.l1[0] / own.norm();
      gap += g.l1[0] * y.segment(first, own.size()).norm() - own.dot(y.segment(first, own.size()));
    }
    return gap;
  }
  const double price = g.price_of_sum(u);
  if (price != 0) gap = std::abs(price * (g.sums[1] - y.sum()));
  for (Index i = 0; i < y.size(); ++i) {
    if (g.kind == kernels::PenaltyKind::box) {
      const double bound = u[i] > price ? g.upper[i] : g.lower[i];
      if (std::isinf(bound)) u[i] = price;
      gap += u[i] == price ? 0 : std::abs((u[i] - price) * (bound - y[i]));
    } else {
      const double l1 = entry_of(g.l1, i);
      if (entry_of(g.l2, i) == 0) u[i] = std::clamp(u[i], -l1, l1);
      gap += elastic_net_gap(l1, entry_of(g.l2, i), y[i], u[i]);
    }
  }
  return gap;
}

}  // namespace

bool x_gives_y(const Stated& problem) {
  return problem.penalty != nullptr &&
         (problem.statement.y_copies_x ||
          (problem.penalty->can().makes_zeros && problem.statement.b.is_invertible_diagonal()));
}

Vector y_given(const Statement& stated, const Vector& x) {
  return (stated.right_side - stated.a * x).cwiseQuotient(stated.b.diagonal_entries());
}

bool has_duality_gap(const Stated& problem) {
  const Statement& s = problem.statement;
  if (!s.f.is_table() || !x_gives_y(problem) || problem.penalty->is_custom()) return false;
  const Penalty& g = *problem.penalty;
  return s.f.has_ridge() || (s.y_copies_x && is_elastic_net(g) &&
                             (g.l2.minCoeff() > 0 || (g.l1.minCoeff() > 0 && !s.has_linear_term())));
}

double relative_duality_gap(const Stated& problem, const Vector& x, const Vector& lambda) {
  const Statement& s = problem.statement;
  const StatedLoss& f = s.f;
  const Penalty& g = *problem.penalty;
  const Vector y = y_given(s, x);
  Vector margins = f.matrix * x;
  const double loss = f.mean_at(margins);
  const bool has_far_responses = f.function.kind == kernels::LossKind::huber && !f.outlying_responses.empty();
  const double telling_loss = has_far_responses ? without_far_responses(f, margins) : loss;
  if (f.ends_in_intercept && !settle_intercept(f, margins)) return HUGE_VAL;
  double gap = f.ends_in_intercept ? std::max(0.0, loss - f.mean_at(margins)) : 0;

  Vector gradient = f.matrix.transposed_times(f.slopes(margins)) / static_cast<double>(margins.size());
  if (s.has_linear_term()) gradient += s.linear;
  if (s.y_copies_x && is_elastic_net(g)) {
    gap += gap_of_consensus(problem, x, margins, gradient);
  } else {
    const Vector b = s.b.diagonal_entries();
    Vector subgradient = b.cwiseProduct(lambda);
    gap += gap_of_penalty(g, y, subgradient);
    gradient += f.ridge.cwiseProduct(x) - s.a.transposed_times(subgradient.cwiseQuotient(b));
    gap += (gradient.array().square() / f.ridge.array()).head(f.features()).sum() / 2;
  }
  const double size = telling_loss + (f.has_ridge() ? f.ridge.dot(x.cwiseAbs2()) / 2 : 0) + g.value(y) +
                      (s.has_linear_term() ? std::abs(s.linear.dot(x)) : 0);
  if (std::isnan(gap)) return HUGE_VAL;
  return gap == 0 ? 0 : std::max(gap / size, std::numeric_limits<double>::epsilon());
}

}  // namespace siadmm::problem::check
