#pragma once

#include "plan/batched.hpp"
#include "solver/job.hpp"
#include "solver/monitor.hpp"
#include "solver/stopping.hpp"

namespace siadmm::solver {

/// One range of a job's replications on its back end: the plan's method, with the plan's stopping rules.
struct RangeSolver {
  RangeSolver(const Job& own_job, const plan::BatchedMethod& own_method, plan::Range range);
  /// The job's method must be a batched one.
  RangeSolver(const Job& own_job, plan::Range range);

  /// Goes on from the driver's position. Returns false if the monitor interrupts it.
  bool proceed(const Monitor& monitor);
  /// With the driver's position, this is all that a checkpoint must hold.
  std::vector<Array> state();

  const Job& job;
  const plan::BatchedMethod& method;
  Workspace workspace;
  Constraint constraint;
  std::optional<kernels::Penalty> penalty;  // with a weight for each variant
  std::unique_ptr<Algorithm> algorithm;
  BudgetRule budget;
  DivergenceRule divergence;
  std::optional<ResidualRule> residuals;
  Driver driver;
};

}  // namespace siadmm::solver
