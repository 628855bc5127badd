// How a budget is cut into iterations.
#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

inline constexpr std::uint64_t kDefaultSamples = 400'000;

/// Turns a budget for each coordinate, or each row, into one in all.
void count_budget_in_samples(const problem::Model& model, Settings& settings);

/// Gives settings without a budget the default one.
void fill_in_budget(const problem::Model& model, Settings& settings);

/// The samples that a block draws in this many outer iterations, if no budget cuts them short.
double samples_in(const problem::Model& model, const Splitting& splitting, const Settings& settings,
                  std::uint64_t iterations);

/// The same under the settings' budget. Infinite if they have none.
double budget_in_samples(const problem::Model& model, const Splitting& splitting, const Settings& settings);

/// These two list the iterations of the paper's method, once the plan's other choices are made.
void schedule_inner_loops(Plan& plan);
void schedule_exact_steps(Plan& plan);

/// Follows them: gives each iteration its share of the estimate, and says which are watched.
void weigh_iterations(Plan& plan);

/// Follows that, where iterations are far shorter than the pass over a table that measuring takes.
void watch_by_passes(Plan& plan);

/// For a method without an outer loop, whose iterations are the steps between two measurements.
void schedule_measurements(Plan& plan);

/// The estimate of the paper's iteration where there is no noise to pool.
inline Estimate estimate_without_noise(const Settings& s) {
  return s.estimate == Estimate::average ? Estimate::average : Estimate::last;
}

/// A table's inner loop has no noise to average away, so it keeps one step length and one number of steps.
struct TablePace {
  TablePace(double sample_lipschitz, double largest_h, double strong_convexity);

  double length;
  Index steps;
};

}  // namespace siadmm::plan
