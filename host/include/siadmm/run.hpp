#pragma once

#include <utility>
#include <variant>

#include "siadmm/execution.hpp"
#include "siadmm/solve.hpp"

namespace siadmm {

/// Names and values that tell one problem from another, such as {{"problem", "lasso"}, {"n", 100U}}.
using Labels = std::vector<std::pair<std::string, std::variant<std::string, std::uint64_t, double>>>;

struct RunOptions {
  Execution execution = {};
  /// What a checkpoint knows the problem by. Without any, it is a checksum of the problem's numbers, which
  /// does not cover a custom loss or penalty.
  Labels labels = {};
  bool keep_estimates = true;  ///< Whether to fill in Result::x and y, which can be large.
};

/// solve(), with checkpoints and ranks. With several ranks, each calls its own observer, one call at a time
/// but from any thread, and all but rank 0 get an empty Result.
SIADMM_API Result run(const Problem& problem, const Settings& settings, const RunOptions& options,
                      const Observer& observer = {});

/// The forecast of a run, without running it. `keep_estimates` is as in RunOptions, and adds to the memory.
SIADMM_API Forecast plan_run(const Problem& problem, const Settings& settings = {},
                             const Execution& execution = {}, bool keep_estimates = false);

}  // namespace siadmm
