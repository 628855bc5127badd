// The paper's experiments, run again.
#pragma once

#include "siadmm/execution.hpp"
#include "siadmm/solve.hpp"

namespace siadmm {

/// The lasso instance whose errors are closest to the paper's, which does not publish its own.
inline constexpr std::uint64_t kPaperLassoSeed = 2;

/// A row of one of the paper's tables, beside ours.
struct PaperRow {
  std::string method = {};
  std::uint64_t n = 0;
  double rho = 0;
  std::uint64_t samples = 0;
  double paper_error = 0;
  double paper_objective_gap = 0;  ///< For regression.
  Result ours = {};
  Result tuned = {};  ///< The default preset on the same samples.
};

struct PaperFigure {
  std::uint64_t n = 0;
  double rho = 0;
  bool with_bound = false;
  std::vector<Result> curves = {};  ///< SI-ADMM under `tuned` and under `paper`, then the baselines.
};

struct Reproduction {
  Status status =
      Status::ok;  ///< Some methods are meant to blow up, so this is ok, or interrupted and empty.
  bool quick = false;
  Settings settings = {};  ///< As given, with the back end and threads.
  std::string hardware = {};
  std::vector<PaperRow> lasso = {};
  std::vector<PaperRow> regression = {};
  std::vector<PaperFigure> lasso_figures = {};
  PaperFigure regression_figure = {};
};

/// Takes the replications, seed, machine and `tuned`'s estimate from the settings. `quick` leaves out the
/// longest rows. Ranks are as for run().
SIADMM_API Reproduction reproduce(const Settings& settings = {}, bool quick = false,
                                  const Execution& execution = {}, const Observer& observer = {});

}  // namespace siadmm
