#pragma once

#include <cmath>

#include "siadmm/execution.hpp"
#include "siadmm/solve.hpp"

namespace siadmm {

/// Every combination is a cell. The lists take the place of the same fields in Settings.
struct Grid {
  Problem::Family family = Problem::Family::lasso;
  std::uint64_t instance_seed = 0;
  std::vector<std::uint64_t> n = {100};
  std::vector<Method> method = {Method::si_admm};
  std::vector<double> rho = {};    ///< Empty for the preset's.
  std::vector<double> l1 = {0.1};  ///< Cells that differ only here draw their samples once.
  std::vector<double> density = {Instance().density};
  std::vector<double> correlation = {Instance().correlation};
  std::vector<double> noise_variance = {Instance().noise_variance};
  std::vector<std::uint64_t> samples = {};  ///< Budgets. With neither list, the one in Settings.
  std::vector<double> samples_per_n = {};
  bool exact_lasso = false;  ///< Whether to find SweepCell::exact_lasso_error.
};

struct SweepCell {
  std::uint64_t n = 0;
  double rho = 0;
  double l1 = 0;  ///< NaN for regression.
  Method method = Method::si_admm;
  std::uint64_t outer = 0;  ///< These two are its whole budget.
  std::uint64_t samples = 0;
  std::optional<Result> result = {};  ///< Without estimates. Empty if an interruption came first.
  double density = 0;
  double correlation = 0;
  double noise_variance = 0;
  double samples_per_n = 0;
  std::string name = {};  ///< How a warning speaks of it, and of the cells that differ only in l1.
  std::vector<std::string> warnings = {};            ///< Its result's; or until it has one, its plan's.
  std::optional<std::uint64_t> samples_needed = {};  ///< As in Result.
  /// The mean error of the exact LASSO on as many fresh samples. NaN unless it is asked for, and may be NaN
  /// with under 4 samples a coordinate.
  double exact_lasso_error = NAN;
};

struct SweepResult {
  Status status = Status::ok;  ///< The worst of the cells'.
  Grid grid = {};
  Settings settings = {};  ///< As given, with the back end and threads: the preset fills in each cell's own.
  std::string hardware = {};
  Forecast forecast = {};
  std::vector<SweepCell> cells = {};
};

/// A cell that diverges does not stop the others. Ranks are as for run().
SIADMM_API SweepResult sweep(const Grid& grid, const Settings& settings = {}, const Execution& execution = {},
                             const Observer& observer = {});

/// The cells and the forecast of a sweep, without running it.
SIADMM_API SweepResult plan_sweep(const Grid& grid, const Settings& settings = {},
                                  const Execution& execution = {});

}  // namespace siadmm
