#pragma once

#include "plan/batched.hpp"

namespace siadmm::plan {

/// The paper's iteration, with each subproblem solved in closed form.
class ExactAdmm final : public BatchedMethod {
 public:
  Traits traits() const override {
    return {.has_outer_loop = true, .draws_samples = false, .may_scale = true};
  }
  void decide(Plan& plan, const compat::Defaults& defaults) override;
  void find_unused(UnusedSettings& unused) const override;
  std::string advice_on_divergence(const Plan& plan) const override;
  Kind kind() const override { return this; }

 private:
  Needs needs(const Plan& plan) const override;
};

}  // namespace siadmm::plan
