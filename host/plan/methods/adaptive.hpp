#pragma once

#include "plan/method.hpp"

namespace siadmm::plan {

/// Solves a problem with quadratic losses to a tolerance, by exact steps.
class Adaptive final : public DirectMethod {
 public:
  static constexpr std::size_t kMostIterations = 10'000;

  /// Refuses a request to solve to a tolerance that cannot be met, whatever the losses.
  static void check_request(const std::vector<problem::Model>& variants, const Settings& settings);
  static std::string explain_failure(const problem::Model& model,
                                     const std::optional<problem::check::Violation>& violation);

  Traits traits() const override {
    return {.draws_samples = false, .may_scale = true, .finds_solution = true};
  }
  void decide(Plan& plan, const compat::Defaults& defaults) override;
  void find_unused(UnusedSettings& unused) const override;
  Spent spent_after(const Plan& plan, std::size_t iterations) const override;
  Demand demand(const Plan& plan) const override;
  Footprint footprint(const Plan& plan) const override;
  std::string advice_on_shortfall(const Plan& plan, const Shortfall& shortfall) const override;
  Kind kind() const override { return this; }

  double first_rho = 1;
  bool scales = true;
  bool keeps_rounding_errors = false;  // in an answer, where the last check has shown that zeros belong
};

}  // namespace siadmm::plan
