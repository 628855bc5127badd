#pragma once

#include "compat/defaults.hpp"
#include "plan/batched.hpp"
#include "plan/method.hpp"
#include "plan/presets.hpp"
#include "plan/splitting.hpp"
#include "plan/unused.hpp"
#include "problem/sparse.hpp"
#include "require.hpp"

namespace siadmm::plan {

/// Solves a problem with quadratic losses to a tolerance, by exact steps.
class Adaptive final : public DirectMethod {
 public:
  static constexpr std::size_t kMostIterations = 10'000;

  /// Refuses a request to solve to a tolerance that cannot be met, whatever the losses.
  static void check_request(const std::vector<problem::Model>& variants, const Settings& s) {
    const auto refuse = [](const std::string& rule) { refuse_switch("adapt", rule); };
    if (has_budget(s)) refuse(fmt::format("runs until {}, so it takes no budget", spell("tol")));
    if (!traits_of(s.method).has_outer_loop) refuse("takes exact steps, so it is no baseline");
    if (!variants.front().can().has_known_solution)
      refuse(variants.front().has_gaussian_features()
                 ? "needs quadratic losses, or the other built-in ones"
                 : "needs Gaussian features for any loss but the squared one");
    if (variants.size() > 1 && !variants[0].suits_descent())
      refuse("solves one weight of the penalty at a time");
    if (s.bound) refuse("has no " + spell_switch("bound"));
  }

  static std::string explain_failure(const problem::Model& model,
                                     const std::optional<problem::check::Violation>& violation) {
    const std::string finding = violation ? describe(*violation) + "; " : "";
    if (model.penalty() != nullptr && model.penalty()->is_custom()) {
      return finding +
             "the problem may be infeasible or unbounded, which a custom prox cannot prove, so check that "
             "the domain of g meets the constraint and that g is bounded below there";
    }
    const problem::Statement& stated = model.stated();
    if (const std::vector<Index>& rows = stated.f.outlying_rows; !rows.empty())
      return finding + fmt::format("row {} of f has a cell that dwarfs the rest of its column", rows[0] + 1);
    const bool is_always_feasible =
        stated.b.is_invertible_diagonal() && (stated.g || model.penalty()->can().makes_zeros);
    return finding + "the problem is very badly conditioned" +
           (is_always_feasible ? "" : ", or on the edge of feasibility");
  }

  Traits traits() const override {
    return {.draws_samples = false, .may_scale = true, .finds_solution = true};
  }
  void decide(Plan& plan, const compat::Defaults& defaults) override {
    constexpr double kVectorsHeld = 50;
    Settings& s = plan.record;
    problem::require_room(kVectorsHeld * static_cast<double>(plan.model().x_size() + plan.model().longest()),
                          "the problem");
    // It has proximal terms of its own, but a mistake in the given ones is still refused.
    plan.model().field("solver.P").symmetric_matrix(s.P, plan.model().x_size());
    if (s.Q) plan.model().field("solver.Q").symmetric_matrix(*s.Q, plan.model().y_size());
    if (plan.model().can().is_quadratic && lists_constants) add_reference_splitting(plan, defaults);
    s.rho = first_rho = s.rho.value_or(1);
    scales = *s.scale;
    keeps_rounding_errors = defaults.keeps_rounding_errors;
    plan.budget.outer = kMostIterations;
    plan.tolerance = s.tol;
    plan.measures.bound_constants = true;
    plan.machine.host_step = "factor the matrices of the adaptive method, which solves to a tolerance";

    s.method = Method::exact;
    s.estimate = Estimate::last;
    s.precision = Precision::f64;
    s.blocks = s.blocks.value_or(false);
    // It has no use for these, but a result lists every setting.
    s.Q = s.Q.value_or(0);
    fill_in_loops({Steps::shifted, 100, 1, false, Remainder::merge}, s);
  }

  // P and Q count as used, since the constants and the G-norm that it reports are made from them.
  void find_unused(UnusedSettings& unused) const override {
    const Settings& request = unused.request;
    unused.check_exact_steps("the adaptive method");
    unused.add({"gamma"}, "the adaptive method chooses its own steps");
    unused.add({"start"}, "the adaptive method chooses its own starting point");
    if (request.preset == Preset::paper) unused.add({"preset"}, "the paper has no adaptive method");
    if (request.blocks == true) unused.add({"blocks"}, "the adaptive method has no inner loop");
    if (request.reps > 1)
      unused.add({"reps"}, "the adaptive method solves once, and each replication is a copy");
  }

  Spent spent_after(const Plan& /*plan*/, std::size_t iterations) const override {
    return {.outer = iterations};
  }

  Demand demand(const Plan& plan) const override {
    return {kCostOfAnOuterIteration * static_cast<double>(plan.model().x_size()) * kUsualIterations, 0,
            kUsualIterations};
  }

  Footprint footprint(const Plan& plan) const override {
    return {.numbers_a_replication = numbers_in_members(plan, 7),
            .vectors_to_measure = kVectorsToMeasure,
            .points = kUsualIterations};
  }

  std::string advice_on_shortfall(const Plan& plan, const Shortfall& shortfall) const override {
    std::string cause = explain_failure(plan.model(), shortfall.violation);
    if (shortfall.violation) return cause;
    return fmt::format("the relative residuals are {:.1e} and {:.1e}, and {}", shortfall.primal_residual,
                       shortfall.dual_residual, plan.tolerance < 1e-14 ? "float64 allows no less" : cause);
  }

  Kind kind() const override { return this; }

  double first_rho = 1;
  bool scales = true;
  bool lists_constants = true;
  bool keeps_rounding_errors = false;  // in an answer, where the last check has shown that zeros belong

 private:
  static constexpr double kUsualIterations = 300;  // at the most

  /// The constants that the paper's iteration would have, if it could take the problem. The adaptive method
  /// needs none of them, but scripts read them from its results.
  static void add_reference_splitting(Plan& plan, const compat::Defaults& defaults) try {
    Settings s = plan.record;
    std::optional<problem::Model> summary = plan.model().for_constants(s.P.form == Matrix::Form::scalar);
    if (!summary) return;
    if (!defaults.forms_grams_apart) {
      kernels::select_instruction_set();
      summary = summary->with_grams();
    }
    std::vector<std::string> not_about_this_run;
    plan.splitting = make_splitting(*summary, s, not_about_this_run);
    plan.variants = {*summary};
  } catch (const InvalidInput&) {  // NOLINT(bugprone-empty-catch): the run goes on without them
  }
};

}  // namespace siadmm::plan
