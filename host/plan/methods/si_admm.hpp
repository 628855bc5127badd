#pragma once

#include "plan/batched.hpp"

namespace siadmm::plan {

/// The paper's iteration, with stochastic gradient steps on each loss.
class SiAdmm final : public BatchedMethod {
 public:
  Traits traits() const override {
    return {.has_outer_loop = true, .takes_minibatches = true, .may_scale = true};
  }
  bool steps_on_rows(const problem::Model& model) const override;
  void decide(Plan& plan, const compat::Defaults& defaults) override;
  void find_unused(UnusedSettings& unused) const override;
  double samples_in_estimate(const Plan& plan, Side side) const override;
  std::string advice_on_divergence(const Plan& plan) const override;
  Kind kind() const override { return this; }

 private:
  Needs needs(const Plan& plan) const override;

  Steps steps_ = Steps::shifted;
};

}  // namespace siadmm::plan
