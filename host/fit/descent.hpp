#pragma once

#include <functional>

#include "fit/certificate.hpp"
#include "fit/support_factor.hpp"

namespace siadmm::fitting {

/// Descent is quick from the answer at an alpha to that at this share of it. From much further, on a wide
/// table, it can take thousands of iterations.
inline constexpr double kLongestStepOfAlpha = 0.4;

/// Coordinate descent on one sample, from one penalty to the next. An iteration screens the coordinates and
/// sweeps those that are left. Sweeps find the signs quickly but the values slowly, so once the signs settle
/// it solves for the values: by a Cholesky factor if the work so far would have paid for one, and otherwise
/// by conjugate gradients. It works in host memory, and every step lowers the objective.
class Descent {
 public:
  /// It starts at 0.
  Descent(const Sample& sample, double tol, int threads);

  /// Begins a fit, from the point where the last one ended.
  void aim(PenaltyWeights penalty);
  void move_to(const Vector& point);
  /// Takes the loss at a point from the rows, which wipes out the rounding of all the steps before.
  void restart(const Vector& point, Evaluation loss);
  /// Brings the loss up to the point, by the Hessian alone.
  void update_loss();

  const PenaltyWeights& penalty() const { return penalty_; }
  const Vector& point() const { return point_; }
  /// An iteration needs this to be up to date, and leaves it out of date.
  const Evaluation& loss() const { return loss_; }

  /// One iteration, which ends early if `goes_on` returns false.
  void advance(const std::function<bool()>& goes_on);

  /// The multiplications of its sweeps and factors so far.
  double work() const { return work_; }

 private:
  struct Sweep {
    double violation = 0;  // of the optimality conditions, relative to the penalty's slope
    Index sign_changes = 0;
  };

  double correlation(Index j) const { return loss_.correlation[j] - hessian_.change().at(j); }
  /// Minus the objective's gradient, at a coordinate that is not 0.
  double net_correlation(Index j) const;
  /// Whether the objective has a kink where the coordinate is 0.
  bool keeps_sign(Index j) const { return positive_ || penalty_.l1[j] > 0; }
  void set(Index j, double value);
  void count_a_sweep();

  /// Returns whether every coordinate that wants to move is in it.
  bool choose_working_set();
  Sweep sweep();
  void find_support();

  double cost_of_factor() const;
  bool is_factor_stale() const;
  void solve_by_factor();
  void solve_by_gradients(const std::function<bool()>& goes_on);
  Vector hessian_on_support(const Vector& direction);
  void step_on_support(const Vector& direction, const Vector& gradient);

  const Sample& sample_;
  double tol_;
  bool positive_;
  PenaltyWeights penalty_;
  Vector point_;
  Vector base_;  // where loss_ was taken
  Evaluation loss_;
  Rounding rounding_;
  Hessian hessian_;  // whose change is that of point_ - base_
  SupportFactor factor_;
  std::vector<Index> working_;
  std::vector<Index> support_;
  double sweep_cost_ = 0;
  double work_ = 0;
  double credit_ = 0;     // multiplications that the factor may take
  Index iterations_ = 0;  // of this fit
  bool cold_ = true;
};

}  // namespace siadmm::fitting
