#pragma once

#include "plan/batched.hpp"

namespace siadmm::plan {

/// Distributed stochastic approximation, the paper's baseline for its regression.
class Dsa final : public BatchedMethod {
 public:
  Traits traits() const override { return {}; }
  void decide(Plan& plan, const compat::Defaults& defaults) override;
  void find_unused(UnusedSettings& unused) const override;
  std::string advice_on_divergence(const Plan& plan) const override;
  Kind kind() const override { return this; }

  double ball = 0;

 private:
  Needs needs(const Plan& plan) const override;
};

}  // namespace siadmm::plan
