#pragma once

#include "plan/batched.hpp"
#include "plan/schedule.hpp"
#include "plan/splitting.hpp"
#include "plan/theory.hpp"
#include "plan/unused.hpp"
#include "require.hpp"

namespace siadmm::plan {

/// The paper's iteration, with each subproblem solved in closed form.
class ExactAdmm final : public BatchedMethod {
 public:
  Traits traits() const override {
    return {.has_outer_loop = true, .draws_samples = false, .may_scale = true};
  }
  void decide(Plan& plan, const compat::Defaults& /*defaults*/) override {
    constexpr std::uint64_t kDefaultIterations = 100;
    const problem::Model& model = plan.model();
    Settings& s = plan.record;
    const auto refuse = [](const std::string& rule) { refuse_value("method", "exact", rule); };
    if (!model.can().is_quadratic) {
      refuse(std::string("needs quadratic losses, whose subproblems have a closed form") +
             (model.can().has_known_solution ? "; with no budget it takes Newton's steps on these" : ""));
    }
    if (s.samples || s.samples_per_n || s.passes)
      refuse("draws no samples, so its budget is " + spell("outer"));

    if (needs_sparse_factors(model, plan.splitting.emplace(make_splitting(model, s, plan.warnings))))
      plan.machine.host_step = "solve with the sparse factors of an exact step";
    if (!s.outer && model.has_only_tables()) plan.tolerance = s.tol;
    if (!plan.tolerance) s.outer = s.outer.value_or(kDefaultIterations);
    s.estimate = plan.estimate = estimate_without_noise(s);
    warn_of_broken_conditions(plan);
    schedule_exact_steps(plan);
    weigh_iterations(plan);
  }

  void find_unused(UnusedSettings& unused) const override { unused.check_exact_steps("exact ADMM"); }
  std::string advice_on_divergence(const Plan& plan) const override { return advice_to_check_theory(plan); }
  Kind kind() const override { return this; }

 private:
  Needs needs(const Plan& /*plan*/) const override { return {.step = 0, .vectors = 7}; }

  /// Whether an exact step would solve with a sparse matrix.
  static bool needs_sparse_factors(const problem::Model& model, const Splitting& splitting) {
    return std::ranges::any_of(std::array{Side::x, Side::y}, [&](Side side) {
      const problem::Loss* loss = loss_of(model, side);
      if (loss == nullptr) return false;
      const problem::Operator& hessian = loss->quadratic->hessian;
      const problem::Operator& h = splitting.block(side).h;
      return (hessian.is_sparse() || h.is_sparse()) && (hessian + h).is_sparse();
    });
  }
};

}  // namespace siadmm::plan
