// The proximal Newton method, for losses that are not quadratic. Each step solves the problem with a
// quadratic in the place of each loss, and then searches along the line to that solution.
#pragma once

#include <functional>

#include "plan/methods/newton.hpp"
#include "solver/direct_solver.hpp"
#include "solver/newton/anderson.hpp"
#include "solver/newton/surrogate.hpp"
#include "solver/newton/threshold_path.hpp"

namespace siadmm::solver::newton {

/// Solves a problem with quadratic losses to a tolerance, or as nearly as it can. Empty if the monitor
/// interrupts it.
using QuadraticSolver =
    std::function<std::optional<Point>(const problem::Model&, double tol, const Monitor&)>;

QuadraticSolver by_adaptive_method(plan::Adaptive plan = {});

/// It takes few steps, so a checkpoint holds none.
class Newton final : public DirectSolver {
 public:
  /// The finest tolerance that float64 allows.
  static constexpr double kFinest = 1e-13;

  Newton(const problem::Model& model, double tol, QuadraticSolver solve = by_adaptive_method());

  bool proceed(const Monitor& monitor) override;
  std::size_t iterations() const override { return iterations_; }
  bool is_accepted() const override { return is_accepted_; }
  Point answer() const override { return point_; }
  Accuracy accuracy() const override;
  std::optional<Violation> find_violation() override;
  Conclusion conclude(bool wants_solution) override;

 private:
  /// A block whose term is a loss.
  struct Block {
    Block(const StatedLoss& stated, Vector start);

    std::unique_ptr<ThresholdPath> path;  // if the loss is approached in stages
    const StatedLoss& loss;
    Vector anchor;
    double value_at_zero;
    Surrogate surrogate = {};
    Vector move = {};
    Vector move_before = {};
  };

  problem::Model surrogate_model();
  problem::check::Stated stated() const { return {model_.stated(), model_.penalty()}; }
  void refuse_if_separable(const Point& before) const;
  void refuse_if_unbounded(const Point& before) const;
  bool moves_margins() const;
  bool accelerate();
  std::optional<bool> is_unique() const;
  double search_line(double curvature) const;
  double extrapolation() const;
  void move_anchors(double curvature);

  const problem::Model& model_;
  double tol_;
  QuadraticSolver solve_;
  std::vector<Block> blocks_;
  Point point_;  // the last quadratic's solution
  Anderson anderson_;
  double damping_level_ = 1;
  bool by_rows_ = false;
  bool anchor_is_feasible_ = false;
  bool is_accepted_ = false;
  std::size_t iterations_ = 0;
};

/// A Newton, which outlying rows do not hold up.
std::unique_ptr<DirectSolver> make_solver(const problem::Model& model, double tol,
                                          QuadraticSolver solve = by_adaptive_method());

}  // namespace siadmm::solver::newton
