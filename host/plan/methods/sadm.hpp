#pragma once

#include "plan/batched.hpp"

namespace siadmm::plan {

/// Stochastic ADMM, with one sample a step. Its three variants differ in how they average their iterates.
class Sadm final : public BatchedMethod {
 public:
  explicit Sadm(kernels::Averaging averaging) : rule{.averaging = averaging} {}

  Traits traits() const override { return {}; }
  bool steps_on_rows(const problem::Model& model) const override { return model.has_only_tables(); }
  void decide(Plan& plan, const compat::Defaults& defaults) override;
  void find_unused(UnusedSettings& unused) const override;
  std::string advice_on_divergence(const Plan& plan) const override;
  Kind kind() const override { return this; }

  kernels::SadmRule rule;

 private:
  Needs needs(const Plan& plan) const override;
};

}  // namespace siadmm::plan
