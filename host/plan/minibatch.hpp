// When a run takes mini-batches, and how.
#pragma once

#include "plan/method.hpp"

namespace siadmm::plan {

inline bool asks_for_minibatches(const Settings& settings) { return settings.minibatch.value_or(1) != 1; }

/// What keeps these settings from taking mini-batches on this problem. Empty if nothing does.
std::string obstacle_to_minibatches(const problem::Model& model, const Settings& settings);

/// The budget that grows with n.
std::uint64_t long_budget(const problem::Model& model);

/// Where the default budget would be too short and no other is given, gives the settings a budget that grows
/// with n, in mini-batches, and returns a note that says so. Either way `minibatch` is then decided.
std::optional<std::string> choose_minibatches(const problem::Model& model, Settings& settings,
                                              const compat::Defaults& defaults);

/// For each block. Adds a warning if a size that the user gave makes the first steps overshoot.
std::array<kernels::MinibatchRule, 2> minibatch_rules(const Splitting& splitting, std::uint64_t size,
                                                      std::vector<std::string>& warnings);

}  // namespace siadmm::plan
