#pragma once

#include "solver/adaptive/central_path.hpp"
#include "solver/adaptive/polish.hpp"

namespace siadmm::solver::adaptive {

/// The method for a problem without sampling noise. ADMM runs, with a rho that adapts, until its active set
/// settles, and that set is polished. If it does not settle, or was wrong, the central path finds it. No step
/// depends on the tolerance, which only says where to stop.
class AdaptiveMethod {
 public:
  AdaptiveMethod(const StandardForm& form, double first_rho);

  /// Returns false, and leaves the point as it was, if it is interrupted.
  bool advance(const GoesOn& goes_on);

  /// The arrays end with a copy of the counters, so after writing to them call restore_counters().
  std::vector<std::span<double>> state();
  void restore_counters();

  const Iterate& point() const { return point_; }
  const Residuals& residuals() const { return residuals_; }
  /// A residual that is not worth lowering. A layout that refines its solves measures it on a stricter scale.
  double rounding() const { return form_.layout.refines_solves() ? 20 * kRounding : kRounding; }
  double last_move() const { return moved_; }  // of z, relative to its size
  /// Whether more iterations have stopped helping.
  bool has_stalled() const;
  /// Empty unless the last iteration proved it.
  const std::optional<std::string>& infeasibility() const { return infeasibility_; }
  const std::optional<std::string>& ray() const { return ray_; }
  std::optional<bool> find_uniqueness();

 private:
  enum class Stage : std::uint8_t { admm, trial_polish, central_path, polish };

  void enter(Stage stage, double rho, double sigma);
  void take_admm_round();
  void adapt_rho();
  void leave_admm(bool settled);
  void enter_central_path();
  void take_central_step();
  bool take_polish(const GoesOn& goes_on);
  void assess_step(const Iterate& before);

  const StandardForm& form_;
  ResidualMeter meter_;
  LinearSystem system_;
  CentralPath path_;
  Iterate point_;
  Vector before_path_;  // z
  Residuals residuals_;
  std::optional<std::string> infeasibility_;
  std::optional<std::string> ray_;
  Stage stage_ = Stage::admm;
  int iterations_in_stage_ = 0;
  int iterations_since_best_ = 0;
  double rho_;
  double sigma_ = 1e-6;
  double moved_ = HUGE_VAL;
  double best_ = HUGE_VAL;  // residual of the stage
  struct {
    double stage, iterations_in_stage, iterations_since_best;
  } saved_{};  // a checkpoint holds doubles
};

}  // namespace siadmm::solver::adaptive
