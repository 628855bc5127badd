// The elastic net on a table: RSS / (2 rows) + alpha (l1_ratio |x|_1 + (1 - l1_ratio) |x|^2 / 2).
#pragma once

#include <optional>

#include "siadmm/solve.hpp"
#include "siadmm/table.hpp"

namespace siadmm {

struct FitOptions {
  std::vector<double> alphas = {};  ///< None for a path down from alpha_max.
  std::uint64_t path_length = 100;
  double l1_ratio = 1;
  bool standardize = false;
  bool intercept = true;
  double tol = 1e-8;             ///< On the duality gap, relative to the objective.
  std::uint64_t outer = 50'000;  ///< The budget of each fit.
  std::uint64_t folds = 0;       ///< 0 for no cross-validation.
  std::uint64_t resamples = 0;   ///< 0 for no bootstrap.
  Settings machine = {};         ///< Of which the seed, back end, precision, threads and device count.
};

/// In the table's own units.
struct Fit {
  double alpha = 0;
  std::vector<double> coefficients;
  double intercept = 0;
  double objective = 0;
  double duality_gap = 0;   ///< NaN at alpha 0, which has none.
  double relative_gap = 0;  ///< At alpha 0, the gradient relative to its size at 0.
  bool converged = false;
  std::uint64_t outer = 0;
  std::optional<Statistic> cv_error;  ///< The held-out mean squared error, over the folds.
};

/// One coefficient across the bootstrap's fits.
struct Spread {
  double selected = 0;  ///< The share of fits in which it is not zero.
  double low = 0;       ///< Its 2.5th and 97.5th percentiles.
  double high = 0;
};

struct FitResult {
  Status status = Status::ok;
  std::string backend;
  std::string hardware;
  std::string target;
  std::vector<std::string> features;
  /// Each feature's standard deviation; without an intercept, its root mean square.
  std::vector<double> scales;
  std::size_t rows = 0;
  double alpha_max = 0;
  std::vector<Fit> path;                      ///< By falling alpha.
  std::size_t chosen = 0;                     ///< The least cross-validated error, or else the last.
  std::optional<double> alpha_one_std_error;  ///< The largest alpha within a standard error of that least.
  std::vector<Spread> bootstrap;              ///< A feature each, then the intercept.
  std::uint64_t fits = 0;                     ///< Folds and resamples included.
  std::uint64_t unconverged = 0;
  double worst_relative_gap = 0;
  std::vector<std::string> warnings;
  double seconds = 0;
};

/// The observer is told only the fraction, and is first called when the table and options have been checked.
SIADMM_API FitResult fit(const Table& table, const FitOptions& options = {}, const Observer& observer = {});

}  // namespace siadmm
