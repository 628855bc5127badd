#pragma once

#include "solver/machine.hpp"
#include "solver/plan.hpp"

namespace siadmm::solver {

/// Replications first ... first + count - 1.
struct Range {
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  std::uint64_t end() const { return first + count; }
};

/// Replications of one plan, on models that differ only in the weight of their penalty and so can share
/// every sample.
struct Job {
  /// Refuses what is wrong, or too large, before any work.
  Job(std::vector<problem::Model> own_variants, const Settings& settings, bool own_keeps_estimates);

  /// Refuses a machine that it does not fit.
  void move_to(Machine other);

  const problem::Model& model() const { return variants.front(); }
  Range replications() const { return {plan.settings.first_rep, plan.settings.reps}; }

  /// What one replication of every variant takes on the back end.
  double bytes_a_replication() const;
  /// The coordinates that one replication of one variant draws.
  double coordinate_steps(std::size_t iterations) const;
  /// A rough cost of some replications, in coordinate-steps of the plain lasso.
  double cost(std::uint64_t count) const;
  Demand demand() const;
  /// Cuts a range into about `pieces`, each of which fits the back end, and keeps a GPU busy if it can.
  std::vector<Range> split(Range range, std::uint64_t pieces) const;

  std::vector<problem::Model> variants;  // scaled, if the plan says so
  Plan plan;
  Machine machine;
  bool keeps_estimates;
};

}  // namespace siadmm::solver
