#include "problem/check/proofs.hpp"

namespace siadmm::problem::check {
namespace {

constexpr double kNoMove = 1e-7;  // as a share of the largest

/// Whether a move gains on some row and loses on none, each judged by its own terms, so that a huge gain
/// excuses no loss. The terms of a row that loses are tried as zeros, in case they are rounding errors.
bool gains_on_its_own_terms(const StatedLoss& loss, Vector move) {
  const Vector signs = loss.weighted(loss.centre).cwiseSign();
  for (;;) {
    const Sums margins = times(loss.matrix, move);
    const Eigen::ArrayXd gains = margins.rounded().cwiseProduct(signs);
    const Eigen::ArrayXd rounding = kNoMove * margins.terms;
    if (!clear(move, columns_in(loss.matrix, gains < -rounding))) return (gains > rounding).any();
  }
}

/// The most that a move gains on any row. NaN if it costs this loss anything.
double gain_of(const StatedLoss& loss, const Vector& move, const Marks& moves) {
  if (!may_be_separable(loss)) return moves.any() ? NAN : 0;
  const Vector gains =
      times(loss.matrix, move).rounded().cwiseProduct(loss.weighted(loss.centre).cwiseSign());
  if (!(gains.minCoeff() >= -kNoMove * gains.maxCoeff())) return NAN;
  return gains.maxCoeff() == 0 || gains_on_its_own_terms(loss, move) ? gains.maxCoeff() : NAN;
}

bool costs_no_penalty(const Penalty& g, const Vector& move, const Marks& moves) {
  if (g.is_custom()) return !moves.any();
  if (!g.sum_allows(moves.select(move, 0), kNoMove)) return false;
  for (Index i = 0; i < move.size(); ++i) {
    const bool is_resisted = g.kind == kernels::PenaltyKind::box
                                 ? std::isfinite(move[i] > 0 ? g.upper[i] : g.lower[i])
                                 : entry_of(g.l1, i) + entry_of(g.l2, i) > 0;
    if (moves[i] && is_resisted) return false;
  }
  return true;
}

}  // namespace

bool may_be_separable(const StatedLoss& loss) {
  return loss.is_table() && loss.function.may_be_separable() && !loss.has_ridge();
}

bool separates_labels(const Stated& problem, const Vector& x_move, const Vector& y_move) {
  const Statement& stated = problem.statement;
  if (!may_be_separable(stated.f) && !(stated.g && may_be_separable(*stated.g))) return false;
  const Sums drift = times(stated.a, x_move) + times(stated.b, y_move);
  if (!(drift.rounded().array().abs() <= kNoMove * drift.terms.maxCoeff()).all()) return false;
  // A coordinate moves if that shows beside the terms of its own rows of the constraint.
  const auto moving = [&](const Operator& coupling, const Vector& move) -> Marks {
    return move.array().abs() > kNoMove * room_in(coupling, drift.terms, false).array();
  };
  if (stated.has_linear_term() &&
      stated.linear.dot(x_move) > kNoMove * stated.linear.cwiseAbs().dot(x_move.cwiseAbs()))
    return false;
  const Marks y_moves = moving(stated.b, y_move);
  if (!stated.g && !costs_no_penalty(*problem.penalty, y_move, y_moves)) return false;
  return gain_of(stated.f, x_move, moving(stated.a, x_move)) +
             (stated.g ? gain_of(*stated.g, y_move, y_moves) : 0) >
         0;
}

}  // namespace siadmm::problem::check
