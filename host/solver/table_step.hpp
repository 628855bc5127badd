#pragma once

#include "plan/schedule.hpp"
#include "solver/subproblem.hpp"

namespace siadmm::solver {

/// The inner loop on a table, for the loss sum_i weight_i (row_i . v - target_i)^2 / 2.
///
/// It solves for a correction to the current point, with the subproblem's full gradient there as a control
/// variate, so its noise shrinks with the correction and convergence is linear. The gradient is float64, and
/// float32 steps only blur a correction that the next gradient corrects.
class TableStep final : public Subproblem {
 public:
  /// One block of a problem: its rows weigh alike, and its gradient comes from its Hessian.
  TableStep(Workspace& workspace, const problem::Loss& loss, const plan::BlockPlan& block, Side side);

  /// The x step of fits with H = rho I, each of which gets its own weights from weigh(). With an intercept,
  /// a member's weights must add up to 1. The features must outlive the step.
  TableStep(Workspace& workspace, const problem::Dense& features, const problem::Vector& target,
            bool intercept, double rho);

  /// A row for each row of the table, and a column for each member. Folds and resamples differ only here, so
  /// the table goes to the back end once.
  void weigh(const problem::Dense& weights);

  Index steps() const { return pace_->steps; }
  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override;

 private:
  /// The gradient from the Hessian.
  struct ByHessian {
    Map hessian;
    Array linear;
  };

  /// The gradient from a pass over the rows.
  struct ByRows {
    Map features;
    Array responses;
    Array weights;
    Array residuals;
    Array mean_residual;  // empty without an intercept
  };

  TableStep(Workspace& workspace, const problem::Dense& features, const plan::BlockPlan& block, Side side,
            Index weight_columns);

  /// target -= the loss's gradient at v
  void subtract_gradient(Array v, Array target);

  Workspace& workspace_;
  const problem::Dense& features_;
  problem::Operator host_h_;
  double largest_h_;
  double strong_convexity_;
  Side side_;
  Map h_;
  std::variant<ByHessian, ByRows> gradient_;
  Array cumulative_;
  Array correction_;
  Array sum_;
  std::optional<plan::TablePace> pace_;
  std::optional<SlicedLoop> loop_;
};

}  // namespace siadmm::solver
