#pragma once

#include "solver/plan.hpp"

namespace siadmm::solver {

/// Turns the plan's budget into its list of iterations, giving it the default budget if it has none.
void schedule_iterations(const problem::Model& model, Plan& plan);

/// A table's inner loop has no noise to average away, so it keeps one step length and one number of steps.
struct TablePace {
  TablePace(double sample_lipschitz, double largest_h, double strong_convexity);

  double length;
  Index steps;
};

/// The samples that a block draws in this many outer iterations, if no budget cuts them short.
double samples_in(const problem::Model& model, const Plan& plan, std::uint64_t iterations);

}  // namespace siadmm::solver
