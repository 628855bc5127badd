#pragma once

#include "plan/methods/adaptive.hpp"
#include "problem/check/proofs.hpp"

namespace siadmm::plan {

/// Solves a problem with the other built-in losses to a tolerance. Each step is a quadratic problem.
class Newton final : public DirectMethod {
 public:
  explicit Newton(bool own_by_descent) : by_descent(own_by_descent) {
    of_a_step.lists_constants = !by_descent;
  }

  static std::string explain_failure(const problem::Model& model,
                                     const std::optional<problem::check::Violation>& violation) {
    const problem::Statement& stated = model.stated();
    std::string text = Adaptive::explain_failure(model, violation);
    const bool is_held = stated.f.has_ridge() || model.suits_descent();
    if (!is_held && problem::check::may_be_separable(stated.f))
      text += ", or its labels are nearly separable";
    if (!is_held && stated.has_linear_term()) text += ", or its linear term nearly outweighs the loss";
    return stated.f.has_ridge() || !stated.f.outlying_rows.empty() ? text : text + "; a ridge may help";
  }

  Traits traits() const override { return of_a_step.traits(); }
  void decide(Plan& plan, const compat::Defaults& defaults) override { of_a_step.decide(plan, defaults); }
  void find_unused(UnusedSettings& unused) const override {
    if (by_descent)
      unused.add({"rho", "P", "Q"}, "coordinate descent solves this problem, and has no such term");
    if (by_descent && unused.request.scale == false)
      unused.add({"scale"}, "coordinate descent takes the same steps in any units");
    of_a_step.find_unused(unused);
  }
  Spent spent_after(const Plan& /*plan*/, std::size_t iterations) const override {
    return {.outer = iterations};
  }

  Demand demand(const Plan& plan) const override { return of_a_step.demand(plan); }
  Footprint footprint(const Plan& plan) const override { return of_a_step.footprint(plan); }
  std::string advice_on_shortfall(const Plan& plan, const Shortfall& shortfall) const override {
    return explain_failure(plan.model(), shortfall.violation);
  }

  Kind kind() const override { return this; }

  bool by_descent;  // then the adaptive method is only for what coordinate descent fails on
  Adaptive of_a_step;
};

}  // namespace siadmm::plan
