#pragma once

#include "plan/methods/adaptive.hpp"

namespace siadmm::plan {

/// Solves a problem with the other built-in losses to a tolerance. Each step is a quadratic problem.
class Newton final : public DirectMethod {
 public:
  static std::string explain_failure(const std::optional<problem::check::Violation>& violation);

  Traits traits() const override { return of_a_step.traits(); }
  void decide(Plan& plan, const compat::Defaults& defaults) override;
  void find_unused(UnusedSettings& unused) const override;
  Spent spent_after(const Plan& plan, std::size_t iterations) const override;
  Demand demand(const Plan& plan) const override;
  Footprint footprint(const Plan& plan) const override;
  std::string advice_on_shortfall(const Plan& plan, const Shortfall& shortfall) const override;
  Kind kind() const override { return this; }

  Adaptive of_a_step;
};

}  // namespace siadmm::plan
