#pragma once

#include "solver/machine.hpp"

namespace siadmm::solver {

/// A plan, and the machine that is to carry it out.
class Job {
  std::unique_ptr<const plan::Plan> own_plan_;

 public:
  /// Refuses what is wrong, or too large, before any work.
  Job(std::vector<problem::Model> variants, const Settings& settings, bool own_keeps_estimates,
      const Grant& grant = own_grant(), const std::vector<plan::Parameters>& parameters = {});

  /// For a trial of another plan, on a machine that has been chosen.
  Job(plan::Plan own_plan, Machine own_machine);

  /// Refuses a machine that it does not fit.
  void move_to(Machine other);

  const problem::Model& model() const { return plan.model(); }
  const plan::MethodPlan& method() const { return *plan.method; }
  plan::Range replications() const { return plan.replications; }

  /// Those that repeat it, on this machine.
  Settings settings(std::size_t variant = 0) const;

  /// Whether errors are measured. A problem that is in doubt has no solution to measure them from.
  bool measures() const {
    return plan.measures.errors && (doubt.empty() || !model().can().has_known_solution);
  }

  /// How many of some replications are in memory together.
  std::uint64_t held_at_once(std::uint64_t count) const;

  /// Whether it takes mini-batches on so small a part of a GPU that other such jobs can run beside it.
  bool may_share_card() const;

  /// A rough cost of some replications, in coordinate-steps of the plain lasso.
  double cost(std::uint64_t count) const { return method().demand(plan).cost * static_cast<double>(count); }
  Demand demand() const { return demand_of(plan); }

  /// Cuts a range into about `pieces`, each of which fits the back end, and keeps a GPU busy if it can.
  std::vector<plan::Range> split(plan::Range range, std::uint64_t pieces) const;

  const plan::Plan& plan;
  Machine machine;
  bool keeps_estimates;
  std::vector<std::string> warnings;  // the plan's, and what it says of its budget
  std::string doubt;                  // why the problem may have no answer, so that no run of it is `ok`
};

struct CardSharing {
  std::int64_t jobs;
  int threads;
};

/// How a lone rank runs the jobs that may share a GPU. Empty if they take turns all the same.
std::optional<CardSharing> card_sharing(std::span<const Job> jobs);

}  // namespace siadmm::solver
