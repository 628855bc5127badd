// The proximal Newton method, for losses that are not quadratic. Each step solves the problem with a
// quadratic in the place of each loss, and then searches along the line to that solution.
#pragma once

#include <functional>

#include "problem/model.hpp"
#include "solver/newton/surrogate.hpp"

namespace siadmm::solver::newton {

using problem::check::Point, problem::check::Violation;

/// Solves a problem with quadratic losses to a tolerance, or as nearly as it can. Empty if it was
/// interrupted.
using QuadraticSolver = std::function<std::optional<Point>(const problem::Model&, double tol)>;

/// By the adaptive method, which asks `goes_on` between its iterations.
std::optional<Point> solve_quadratic(const problem::Model& model, double tol, double first_rho = 1,
                                     bool scales = true, const std::function<bool()>& goes_on = {});

class Newton {
 public:
  explicit Newton(
      const problem::Model& model, QuadraticSolver solve = [](const problem::Model& quadratic, double tol) {
        return solve_quadratic(quadratic, tol);
      });

  /// Goes on until the last check accepts a point, or more steps would not help. Returns false if it is
  /// interrupted. Throws InvalidInput on a proof that there is no answer.
  bool proceed(double tol, const std::function<bool()>& after_step = {});

  bool is_accepted() const { return is_accepted_; }
  /// The last quadratic's solution, which has a penalty's exact zeros.
  const Point& point() const { return point_; }
  /// Why that is not accepted.
  std::optional<Violation> find_violation(double tol);
  std::optional<bool> is_unique() const;
  std::size_t iterations() const { return iterations_; }

 private:
  /// A block whose term is a loss.
  struct Block {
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
  bool moves_margins() const;
  double search_line(double curvature) const;
  double extrapolation() const;
  void move_anchors(double curvature);

  const problem::Model& model_;
  QuadraticSolver solve_;
  std::vector<Block> blocks_;
  Point point_;
  double caution_ = 1;
  bool by_rows_ = false;
  bool anchor_is_feasible_ = false;
  bool is_accepted_ = false;
  std::size_t iterations_ = 0;
};

/// Why a problem was not solved, for a warning.
std::string explain_failure(const std::optional<Violation>& violation);

}  // namespace siadmm::solver::newton
