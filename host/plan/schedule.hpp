// How a budget is cut into iterations.
#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

inline constexpr std::uint64_t kDefaultSamples = 400'000;

/// Gives settings without a budget the default one. Tables get none, since they are solved to the tolerance.
void fill_in_budget(const problem::Model& model, Settings& settings);

/// The samples that a block draws in this many outer iterations, if no budget cuts them short.
double samples_in(const problem::Model& model, const Splitting& splitting, const Settings& settings,
                  std::uint64_t iterations);

/// The same under the settings' budget. Infinite if they have none.
double budget_in_samples(const problem::Model& model, const Splitting& splitting, const Settings& settings);

/// Lists the iterations of a plan whose other choices are made.
void schedule_iterations(Plan& plan);

/// A table's inner loop has no noise to average away, so it keeps one step length and one number of steps.
struct TablePace {
  TablePace(double sample_lipschitz, double largest_h, double strong_convexity);

  double length;
  Index steps;
};

}  // namespace siadmm::plan
