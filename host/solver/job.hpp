#pragma once

#include "plan/plan.hpp"
#include "solver/machine.hpp"

namespace siadmm::solver {

/// A plan, and the machine that is to carry it out.
struct Job {
  /// Refuses what is wrong, or too large, before any work.
  Job(std::vector<problem::Model> variants, const Settings& settings, bool own_keeps_estimates,
      const Grant& grant = own_grant());

  /// Refuses a machine that it does not fit.
  void move_to(Machine other);

  const problem::Model& model() const { return plan.model(); }
  plan::Range replications() const { return plan.replications; }

  /// How many of some replications are in memory together. The sample average solves one on each thread, or
  /// shares the threads among the parts of a large one.
  std::uint64_t held_at_once(std::uint64_t count) const;
  /// The inner steps of one replication in the first iterations: the most that either block takes,
  double inner_steps(std::size_t iterations) const;
  /// and their coordinates, in both blocks.
  double coordinate_steps(std::size_t iterations) const;
  /// A rough cost of some replications, in coordinate-steps of the plain lasso.
  double cost(std::uint64_t count) const {
    return cost_of_first(plan.iterations.size()) * static_cast<double>(count);
  }
  /// The same for the first iterations of one replication.
  double cost_of_first(std::size_t iterations) const;
  Demand demand() const;
  /// Cuts a range into about `pieces`, each of which fits the back end, and keeps a GPU busy if it can.
  std::vector<plan::Range> split(plan::Range range, std::uint64_t pieces) const;

  plan::Plan plan;
  Machine machine;
  bool keeps_estimates;

 private:
  std::vector<std::array<double, 2>> steps_after_;  // by iterations done, and then by Side
};

}  // namespace siadmm::solver
