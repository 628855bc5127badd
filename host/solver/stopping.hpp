// When to stop, from what the solver can see. The duality gap of a fit is a rule too, in fit/.
#pragma once

#include "solver/driver.hpp"

namespace siadmm::solver {

/// The limit for moments that should leave out only what would overflow.
inline constexpr double kLargestSquarable = 1e150;

class BudgetRule final : public StoppingRule {
 public:
  explicit BudgetRule(std::size_t iterations) : iterations_(iterations) {}
  bool is_met(const Position& position) const override { return position.iterations >= iterations_; }

 private:
  std::size_t iterations_;
};

/// Counts the members whose estimates or residuals are far too large for the problem. Met when all are
/// abandoned.
class DivergenceRule final : public StoppingRule {
 public:
  DivergenceRule(Workspace& workspace, const Constraint& constraint, const plan::Plan& plan);

  void after_iteration() override { is_new_ = true; }
  void queue(const Snapshot& now) override;
  bool is_met(const Position& position) const override;

  Array residuals() const { return residuals_; }  // each member's |A x + B y - b|^2
  Array state() const { return excess_so_far_; }
  std::vector<bool> find_abandoned() const;

  // For each variant. The last two count in `beyond`.
  std::vector<kernels::Moments> residual;
  std::vector<kernels::Moments> diverged;   // too large now, or abandoned
  std::vector<kernels::Moments> abandoned;  // once so large that nothing more is reported of them

 private:
  Workspace& workspace_;
  const Constraint& constraint_;
  bool one_estimate_;
  double typical_size_;
  Array row_units_;
  Array residuals_;
  Array reported_;  // in the problem's own units
  Array excess_;
  Array excess_so_far_;
  bool is_new_ = false;
};

/// Stops each member when its residuals are within the tolerance and it passes the last check, and holds it
/// there while the others go on. So a replication ends the same in whichever batch it is.
class ResidualRule final : public StoppingRule {
 public:
  ResidualRule(Workspace& workspace, Algorithm& algorithm, const plan::Plan& plan, Array residuals);

  void after_iteration() override;
  void queue(const Snapshot& now) override;
  void collect(const Position& position) override;
  bool is_met(const Position& /*position*/) const override { return running_ == 0; }

  /// Whether every member has stopped, and none of them in spite of the last check.
  bool is_within_tolerance() const;
  /// What the last check says of the first member that it has turned down.
  std::optional<problem::check::Violation> find_violation();

  std::vector<Array> state() const { return {stopped_, before_[0], before_[1], next_check_}; }

 private:
  std::optional<problem::check::Violation> check(Index member);

  Workspace& workspace_;
  Algorithm& algorithm_;
  const plan::Plan& plan_;
  Array residuals_;
  Array stopped_;     // 1 or 0
  Array next_check_;  // the iteration at which a member that failed the last check is checked again, or 0
  Array change_;
  Array size_;
  std::array<Array, 2> before_;  // the estimates when last watched
  std::vector<Array> held_;      // the state of the members that have stopped
  Snapshot now_;
  Index running_;
  problem::Vector gradient_at_zero_;
  bool is_new_ = false;
};

}  // namespace siadmm::solver
