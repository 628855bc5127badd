#pragma once

#include "siadmm/solve.hpp"

namespace siadmm {

struct CompareOptions {
  std::vector<std::uint64_t> reps = {16};  ///< Batch sizes, in the place of Settings::reps.
  /// The others are compared with the first. By default all that can run the problem, from the slowest up.
  std::vector<std::string> backends = {};
  std::optional<double> tol = {};  ///< The largest difference allowed: 1e-3 in float32 and 1e-8 in float64.
};

/// One batch size on one back end, compared with the first back end.
struct Trial {
  std::uint64_t reps = 0;
  std::string backend = {};
  std::string hardware = {};
  Status status = Status::ok;
  double error_mean = 0;
  double difference = 0;  ///< As largest_difference() gives it.
  double setup_seconds = 0;
  double solve_seconds = 0;
  double speed_up = 1;
};

struct Comparison {
  Status status = Status::ok;  ///< The worst of the trials'.
  bool agree = false;
  Settings settings = {};       ///< With the budget, which is 20,000 samples if none was given.
  CompareOptions options = {};  ///< With every choice filled in.
  std::vector<Trial> trials = {};
  std::optional<std::uint64_t> gpu_wins_from =
      {};                                  ///< The batch size from which cuda beat cpu at every size.
  std::vector<std::string> notes = {};     ///< Why each absent back end is left out.
  std::vector<std::string> warnings = {};  ///< The trials', each once.
};

/// The same run on several back ends. Every trial is checked before the observer is first called.
SIADMM_API Comparison compare(const Problem& problem, const Settings& settings = {},
                              const CompareOptions& options = {}, const Observer& observer = {});

/// The largest difference between two results' estimates of one replication, over the largest entry of that
/// replication's estimate. NaN if any entry is.
SIADMM_API double largest_difference(const Result& a, const Result& b);

/// The batch size from which cuda solves faster than cpu at every size tried.
SIADMM_API std::optional<std::uint64_t> gpu_wins_from(const std::vector<Trial>& trials);

}  // namespace siadmm
