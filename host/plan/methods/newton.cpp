#include "plan/methods/newton.hpp"

namespace siadmm::plan {

void Newton::decide(Plan& plan, const compat::Defaults& defaults) { of_a_step.decide(plan, defaults); }

void Newton::find_unused(UnusedSettings& unused) const { of_a_step.find_unused(unused); }

Spent Newton::spent_after(const Plan& /*plan*/, std::size_t iterations) const {
  return {.outer = iterations};
}

Demand Newton::demand(const Plan& plan) const { return of_a_step.demand(plan); }

Footprint Newton::footprint(const Plan& plan) const { return of_a_step.footprint(plan); }

std::string Newton::explain_failure(const std::optional<problem::check::Violation>& violation) {
  return (violation ? describe(*violation) + "; " : "") +
         "the problem is very badly conditioned, or has no minimiser because its labels are separable or a "
         "linear term outweighs the loss; a ridge cures each of these";
}

std::string Newton::advice_on_shortfall(const Plan& /*plan*/, const Shortfall& shortfall) const {
  return explain_failure(shortfall.violation);
}

}  // namespace siadmm::plan
