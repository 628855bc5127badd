#include "plan/resolve.hpp"

#include "options/settings.hpp"
#include "plan/applicability.hpp"
#include "plan/burn_in.hpp"
#include "plan/minibatch.hpp"
#include "plan/presets.hpp"
#include "plan/route.hpp"
#include "plan/sample_average.hpp"
#include "plan/schedule.hpp"
#include "plan/splitting.hpp"
#include "plan/start.hpp"
#include "plan/theory.hpp"
#include "plan/unused.hpp"
#include "problem/sparse.hpp"
#include "require.hpp"

namespace siadmm::plan {
namespace {

using problem::Model;

std::uint64_t samples_for(double samples_per_n, Index n) {
  const double samples = std::round(samples_per_n * static_cast<double>(n));
  require(samples >= 1 && samples < 0x1p62, "samples_per_n", samples_per_n,
          "such that n times it is between 1 and 2^62");
  return static_cast<std::uint64_t>(samples);
}

MethodPlan method_of(const Model& model, const Settings& s) {
  using kernels::Averaging;
  const double rho = *s.rho;
  const double mu = model.f().mu;
  const double root = root_for_sadm(model, s.method);
  switch (s.method) {
    case Method::si_admm:
      return SiAdmm{*s.steps, s.bound};
    case Method::exact:
      return ExactAdmm{};
    case Method::sadm0:
      return Sadm{{.rho = rho, .root = root}};
    case Method::sadm0_avg:
      return Sadm{{.rho = rho, .root = root, .slope = mu, .averaging = Averaging::uniform}};
    case Method::sadm1:
      return Sadm{
          {.rho = rho, .root = root, .slope = mu / 2, .offset = mu / 2, .averaging = Averaging::linear}};
    case Method::dsa:
      return Dsa{s.ball};
    case Method::saa:
      return SampleAverage{};
  }
  refuse_value("method", static_cast<int>(s.method), "is not a method");
}

/// After the schedule, since under a budget in outer iterations it draws what SI-ADMM would with its own rho.
void give_sadm_its_own_rho(Plan& plan, const Settings& request) {
  Settings& s = plan.record;
  s.eta = request.eta;
  s.rho = rho_for_sadm(plan.model(), s.method);
  std::vector<std::string> told_already;
  plan.splitting = make_splitting(plan.model(), s, told_already);
  plan.method = method_of(plan.model(), s);
}

/// SI-ADMM, exact ADMM and the baselines, which all take their constants from the paper's iteration.
void plan_iterations(Plan& plan, const compat::Defaults& defaults) {
  const Model& model = plan.model();
  Settings& s = plan.record;
  check_method(model, s);
  if (s.samples_per_n) s.samples = samples_for(*std::exchange(s.samples_per_n, std::nullopt), model.x_size());
  if (std::optional<std::string> note = choose_minibatches(model, s, defaults))
    plan.notes.push_back(std::move(*note));
  const Settings before_preset = s;
  const Splitting& splitting = plan.splitting.emplace(make_splitting(model, s, plan.warnings));
  plan.method = method_of(model, s);
  if (asks_for_minibatches(s))
    std::get<SiAdmm>(plan.method).minibatches = minibatch_rules(splitting, *s.minibatch, plan.warnings);
  if (plan.is<ExactAdmm>() && needs_sparse_factors(model, splitting))
    plan.host_step = "solve with the sparse factors of an exact step";
  fill_in_budget(model, s);
  if (!s.outer && !s.samples) plan.tolerance = s.tol;

  const bool has_own_schedule = gives_own_schedule(before_preset, preset_loops(model, s, splitting));
  const bool preset_limits_pool = !s.max_inner && (!has_own_schedule || defaults.limits_every_pooled_loop);
  const bool limits_loops_if_ample =
      preset_limits_pool && choose_estimate(model, s, HUGE_VAL) == Estimate::pooled;
  plan.estimate = choose_estimate(model, s, budget_in_samples(model, splitting, s));
  if (plan.estimate == Estimate::pooled && preset_limits_pool && s.samples) {
    const double limit = longest_pooled_loop(model, splitting, static_cast<double>(*s.samples));
    if (has_own_schedule) {
      plan.warnings.push_back(
          fmt::format("these defaults cut inner loops to {} samples, whatever the schedule; {} follows it",
                      limit, spell("max_inner", "inf")));
    }
    s.max_inner = limit;
  }
  s.max_inner = s.max_inner.value_or(HUGE_VAL);
  s.estimate = recorded_estimate(s, plan.estimate);

  if (s.bound) check_bound(model, splitting, s);
  if (has_outer_loop(s.method))
    std::ranges::copy(broken_conditions(model, splitting, s), std::back_inserter(plan.warnings));
  schedule_iterations(plan);
  if (plan.is<Sadm>() && !before_preset.rho && s.preset == Preset::tuned &&
      !defaults.shares_rho_with_baselines)
    give_sadm_its_own_rho(plan, before_preset);
  plan.is<SampleAverage>() ? plan_sample_average(plan) : warn_of_short_budget(plan, limits_loops_if_ample);
}

/// The constants that the paper's iteration would have, if it could take the problem. The adaptive method
/// needs none of them, but scripts read them from its results.
void add_reference_splitting(Plan& plan) try {
  Settings s = plan.record;
  const std::optional<Model> summary = plan.model().for_constants(s.P.form == Matrix::Form::scalar);
  if (!summary) return;
  std::vector<std::string> not_about_this_run;
  plan.splitting = make_splitting(*summary, s, not_about_this_run);
  plan.variants = {*summary};
} catch (const InvalidInput&) {  // NOLINT(bugprone-empty-catch): the run goes on without them
}

void plan_adaptive(Plan& plan, const compat::Defaults& defaults) {
  constexpr double kVectorsHeld = 50;
  Settings& s = plan.record;
  problem::require_room(kVectorsHeld * static_cast<double>(plan.model().x_size() + plan.model().longest()),
                        "the problem");
  // The proximal terms change no solution, and it has its own. A mistake in them is still a mistake.
  plan.model().field("solver.P").symmetric_matrix(s.P, plan.model().x_size());
  if (s.Q) plan.model().field("solver.Q").symmetric_matrix(*s.Q, plan.model().y_size());
  if (plan.model().can().is_quadratic) add_reference_splitting(plan);

  s.rho = s.rho.value_or(1);
  plan.method = Adaptive{*s.rho, *s.scale, defaults.keeps_rounding_dust};
  plan.tolerance = s.tol;
  plan.host_step = "factor the matrices of the adaptive method, which solves to a tolerance";
  plan.iterations.reserve(Adaptive::kMostIterations);
  for (std::uint64_t k = 1; k <= Adaptive::kMostIterations; ++k) plan.iterations.push_back({.outer = k});

  s.method = Method::exact;
  s.estimate = Estimate::last;
  s.precision = Precision::f64;
  s.blocks = s.blocks.value_or(false);
  // It has no use for these, but a result lists every setting.
  s.Q = s.Q.value_or(0);
  s.max_inner = s.max_inner.value_or(HUGE_VAL);
  s.minibatch = 1;
  fill_in_loops({Steps::shifted, 100, 1, false, Remainder::merge}, s);
}

void choose_measuring(Plan& plan) {
  const Model& model = plan.model();
  Settings& s = plan.record;
  if (s.bound && s.measure == false) refuse_switch("bound", "needs " + spell_switch("measure"));
  if (!s.measure && !s.bound && !plan.is<Adaptive>() && model.is_expensive_to_solve()) {
    s.measure = false;
    plan.warnings.push_back(fmt::format(
        "errors are not measured, since finding the exact solution takes long at this size; {} finds it",
        spell_switch("measure")));
  }
  s.measure = plan.measures =
      s.measure.value_or(true) && (model.can().has_known_solution || model.stated_solution().size() > 0);
}

Plan decide(std::vector<Model> variants, const Settings& request, const compat::Defaults& defaults) {
  Plan plan;
  Settings& s = plan.record = choose_route(variants, request, defaults);
  s.tol = s.method == Method::saa && s.tol == kDefaultTolerance ? FitOptions().tol : options::tolerance_of(s);
  s.defaults = defaults.name;
  s.named.clear();
  plan.variants = in_working_units(std::move(variants), s);
  plan.warnings = plan.model().stated().warnings;
  plan.notes = plan.model().stated().notes;
  std::ranges::copy(plan.model().rows().notes, std::back_inserter(plan.warnings));
  *s.adapt ? plan_adaptive(plan, defaults) : plan_iterations(plan, defaults);
  if (!s.blocks) s.blocks = preset_blocks(request, plan);
  if (!*s.scale && !plan.is<SampleAverage>()) warn_of_unlike_units(plan.model(), plan.warnings);
  choose_measuring(plan);
  plan.seed = s.seed;
  plan.replications = {s.first_rep, s.reps};
  if (s.start) plan.start = starting_points(plan.model(), *s.start, s.reps);
  if (steps_on_rows(plan.model(), s.method)) s.precision = Precision::f64;
  plan.precision = s.precision;
  plan.blocked_steps = *s.blocks;
  return plan;
}

}  // namespace

Plan resolve(std::vector<Model> variants, const Settings& request, const compat::Defaults& defaults) {
  options::check(request);
  if (asks_for_minibatches(request)) {
    const std::string obstacle = obstacle_to_minibatches(variants.front(), request);
    if (!obstacle.empty())
      refuse_value("minibatch",
                   request.minibatch == kAutoMinibatch ? "auto" : std::to_string(*request.minibatch),
                   obstacle);
  }
  Plan plan = decide(variants, request, defaults);
  plan.unused = find_unused(request, plan);
  if (plan.unused.empty() || !lists_every_choice(request)) return plan;
  // A result's settings list those that its method had no use for. To repeat them is no mistake, so only a
  // value that the caller has changed is worth a warning.
  Settings without = request;
  for (const UnusedSetting& unused : plan.unused) options::withdraw(without, unused.name);
  const Settings unchanged = decide(std::move(variants), without, defaults).record;
  std::erase_if(plan.unused, [&](const UnusedSetting& unused) {
    const auto get = options::find(options::solver_settings(), unused.name)->field.get;
    return options::are_equal(get(request), get(unchanged));
  });
  return plan;
}

}  // namespace siadmm::plan

namespace siadmm {

std::uint64_t default_replications(const Problem& problem, const Settings& settings) {
  Settings request = settings;
  options::withdraw(request, "reps");
  request.choose_reps = true;
  return plan::choose_route({problem::Model(problem)}, request, compat::defaults_named(settings.defaults))
      .reps;
}

}  // namespace siadmm
