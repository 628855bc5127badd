#include "plan/resolve.hpp"

#include <fmt/format.h>
#include "compat/defaults.hpp"
#include "options/settings.hpp"
#include "plan/methods/newton.hpp"
#include "plan/methods/saga_admm.hpp"
#include "plan/methods/sample_average.hpp"
#include "plan/minibatch.hpp"
#include "plan/presets.hpp"
#include "plan/route.hpp"
#include "plan/start.hpp"
#include "plan/unused.hpp"
#include "problem/check/duality_gap.hpp"
#include "problem/factor_cost.hpp"
#include "require.hpp"

namespace siadmm::plan {
namespace {

using problem::Model;

/// Settings::adapt must be decided.
std::unique_ptr<MethodPlan> choose_method(const Model& model, const Settings& s,
                                          const compat::Defaults& defaults) {
  if (remembers_slopes(model, s, defaults)) return std::make_unique<SagaAdmm>();
  if (!*s.adapt) return method_named(s.method);
  const bool by_descent = !defaults.factors_every_table && model.prefers_descent();
  if (model.can().is_quadratic && !by_descent) return std::make_unique<Adaptive>();
  return std::make_unique<Newton>(by_descent);
}

/// About how long the exact solution of a problem on tables takes, by the quickest way.
double seconds_to_solve_table(const Model& model) {
  constexpr double kSecondsAnEntry = 2e-7;  // of coordinate descent, over all its passes
  return model.prefers_descent() ? kSecondsAnEntry * static_cast<double>(non_zeros(model.stated().f.matrix))
                                 : model.seconds_to_solve();
}

/// For a problem on tables, once it is known whether it is measured.
void announce_exact_solve(Plan& plan) {
  constexpr double kWorthANote = 5;
  const Model& model = plan.model();
  const bool is_direct = plan.method->traits().finds_solution;
  if (!is_direct && !plan.measures.errors) return;
  const double seconds = seconds_to_solve_table(model);
  const bool is_long = takes_long_to_factor(model);
  if (is_direct && is_long) {
    plan.warnings.push_back(fmt::format(
        "factoring this problem will take minutes or more; {} with no budget solves it by steps on its rows",
        spell("method", "si-admm")));
  }
  if (is_direct) return;
  plan.measures.seconds =
      is_long ? problem::kLongestExactSolve : seconds;  // a guess, for steps to a tolerance
  if (seconds > kWorthANote)
    plan.notes.push_back(fmt::format(
        "the exact solution is found first, to measure errors from, which takes a while; {} runs without it",
        spell_switch("measure", false)));
}

void choose_measuring(Plan& plan, const compat::Defaults& defaults) {
  const Model& model = plan.model();
  plan.measures.by_rows = model.has_only_tables() && !defaults.factors_every_table;
  plan.measures.by_objective =
      model.has_only_tables() && !defaults.takes_full_gradients && plan.method->traits().draws_samples;
  const auto takes_long = [&] {
    return plan.measures.by_rows ? takes_long_to_factor(model) : model.is_expensive_to_solve();
  };
  Settings& s = plan.record;
  if (s.bound && !plan.measures.bound)
    refuse_switch("bound", "the paper's bound is for " + spell("method", "si-admm"));
  if (s.bound && s.measure == false) refuse_switch("bound", "needs " + spell_switch("measure"));
  if (!s.measure && !s.bound && !plan.method->traits().finds_solution && takes_long()) {
    s.measure = false;
    (plan.tolerance && plan.measures.by_rows ? plan.notes : plan.warnings)
        .push_back(fmt::format(
            "errors are not measured, since finding the exact solution takes long at this size; {} finds it",
            spell_switch("measure")));
  }
  s.measure = plan.measures.errors =
      s.measure.value_or(true) && (model.can().has_known_solution || model.stated_solution().size() > 0);
  if (plan.measures.by_rows) announce_exact_solve(plan);
}

FeasiblePoint choose_feasible_point(const Plan& plan, const compat::Defaults& defaults) {
  const Model& model = plan.model();
  const problem::Statement& stated = model.stated();
  if (plan.method->traits().finds_solution || plan.method->traits().minimises_samples || !stated.has_rows)
    return FeasiblePoint::estimates;
  const bool x_gives_y = problem::check::x_gives_y({stated, model.penalty()});
  const bool is_quadratic = model.can().is_quadratic && model.f().quadratic;
  if (x_gives_y && !is_quadratic) return FeasiblePoint::y_from_x;
  if (model.has_one_estimate()) return FeasiblePoint::estimates;
  // The paper's tables have the objective at the two estimates.
  if (defaults.takes_objective_at_estimates || plan.record.preset == Preset::paper || model.is_built_in())
    return FeasiblePoint::none;
  if (x_gives_y || (stated.g && stated.b.is_invertible_diagonal())) return FeasiblePoint::y_from_x;
  return stated.a.is_invertible_diagonal() ? FeasiblePoint::x_from_y : FeasiblePoint::none;
}

/// The squared loss passes the noise on to the estimate, so the error's variance is the noise's fourth
/// moment.
void warn_of_heavy_tails(Plan& plan) {
  const problem::Statement& stated = plan.model().stated();
  if (!plan.measures.errors || !plan.method->traits().draws_samples || plan.record.reps < 2) return;
  for (const problem::StatedLoss* loss : {&stated.f, stated.g ? &*stated.g : nullptr}) {
    if (loss == nullptr || !loss->function.is_squared() || loss->noise_df > 4) continue;
    plan.warnings.push_back(fmt::format(
        "with noise of {:g} degrees of freedom the errors have no finite variance, so the 95% intervals of "
        "their means cover far less; compare the medians",
        loss->noise_df));
    return;
  }
}

Plan decide(std::vector<Model> variants, const Settings& request, const compat::Defaults& defaults) {
  Plan plan;
  Settings& s = plan.record = choose_route(variants, request, defaults);
  std::unique_ptr<MethodPlan> method = choose_method(variants.front(), s, defaults);
  if (s.tol == kDefaultTolerance) s.tol = method->traits().default_tolerance;
  s.defaults = defaults.name;
  s.named.clear();
  plan.variants =
      (method->traits().remembers_slopes ? in_units_of_rows : in_working_units)(std::move(variants), s);
  plan.warnings = plan.model().stated().warnings;
  plan.notes = plan.model().stated().notes;
  std::ranges::copy(plan.model().rows().notes, std::back_inserter(plan.warnings));
  if (s.start) plan.start = starting_points(plan.model(), *s.start, s.reps);
  method->decide(plan, defaults);
  plan.method = std::move(method);
  s.max_inner = s.max_inner.value_or(HUGE_VAL);
  s.minibatch = s.minibatch.value_or(1);
  if (!s.blocks) s.blocks = preset_blocks(request, plan);
  if (!*s.scale && !plan.method->traits().minimises_samples)
    warn_of_unlike_units(plan.model(), plan.method->traits().remembers_slopes, plan.warnings);
  choose_measuring(plan, defaults);
  plan.measures.whole_gram_matrices = defaults.draws_whole_gram_matrices;
  plan.measures.skewed_intervals = !defaults.takes_students_intervals;
  plan.measures.objective_at = choose_feasible_point(plan, defaults);
  warn_of_heavy_tails(plan);
  plan.seed = s.seed;
  plan.replications = {s.first_rep, s.reps};

  if (plan.method->steps_on_rows(plan.model())) s.precision = Precision::f64;
  plan.precision = s.precision;
  plan.blocked_steps = *s.blocks;
  plan.machine = {s.backend,
                  s.threads,
                  s.device,
                  s.precision,
                  !plan.model().can().runs_on_device,
                  plan.machine.host_step,
                  defaults.takes_a_gpu_for_any_work};
  return plan;
}

/// A result's settings list those that its method had no use for. To repeat them is no mistake, so only a
/// value that the caller has changed is worth a warning.
void forgive_repeated(std::vector<Model> variants, const Settings& request, const compat::Defaults& defaults,
                      std::vector<UnusedSetting>& all) {
  Settings without = request;
  for (const UnusedSetting& unused : all) options::withdraw(without, unused.name);
  const Settings unchanged = decide(std::move(variants), without, defaults).record;
  std::erase_if(all, [&](const UnusedSetting& unused) {
    const auto get = options::find(options::solver_settings(), unused.name)->field.get;
    return options::are_equal(get(request), get(unchanged));
  });
}

}  // namespace

Plan resolve(std::vector<Model> variants, const Settings& request) {
  const compat::Defaults& defaults = compat::defaults_named(request.defaults);
  options::check(request);
  if (request.passes && !variants.front().stated().f.is_table())
    refuse_value("passes", *request.passes,
                 "counts the rows of a table, and f is not one; give " + spell("samples"));
  if (asks_for_minibatches(request)) {
    const std::string obstacle = obstacle_to_minibatches(variants.front(), request);
    if (!obstacle.empty())
      refuse_value("minibatch",
                   request.minibatch == kAutoMinibatch ? "auto" : std::to_string(*request.minibatch),
                   obstacle);
  }
  Plan plan = decide(variants, request, defaults);
  plan.unused = find_unused(request, plan);
  std::vector<std::string> ignored = options::ignored_in(request);
  std::erase_if(plan.unused,
                [&](const UnusedSetting& unused) { return std::ranges::count(ignored, unused.name) > 0; });
  if (!plan.unused.empty() && lists_every_choice(request))
    forgive_repeated(std::move(variants), request, defaults, plan.unused);
  for (const UnusedSetting& unused : plan.unused) ignored.push_back(unused.name);
  // Several variants turn blocks on, which a repeat of one of them would then seem to have asked for.
  if (plan.blocked_steps && !request.blocks && std::ranges::count(idle_settings(plan), "blocks") > 0)
    ignored.emplace_back("blocks");
  plan.record.ignored = fmt::format("{}", fmt::join(ignored, ","));
  return plan;
}

std::vector<std::string> idle_settings(const Plan& plan) {
  Settings all = plan.record;
  for (const options::Setting<Settings>& row : options::solver_settings()) all.named.emplace_back(row.name);
  std::vector<std::string> names;
  for (const UnusedSetting& unused : find_unused(all, plan)) names.push_back(unused.name);
  return names;
}

Settings settings_that_count(const Plan& plan) {
  Settings all = plan.record;
  for (const std::string& name : idle_settings(plan)) options::withdraw(all, name);
  all.reps = plan.record.reps;  // even copies are listed
  all.estimate = plan.estimate;
  all.ignored.clear();
  return all;
}

std::optional<Plan> in_minibatches(const Plan& plan, std::uint64_t samples) {
  Settings settings = plan.record;
  if (plan.minibatches || !obstacle_to_minibatches(plan.model(), settings).empty()) return {};
  for (const char* name : {"outer", "inner", "eta", "max_inner", "estimate", "blocks", "scale"})
    options::withdraw(settings, name);
  settings.samples = samples;
  settings.minibatch = kAutoMinibatch;
  try {
    return resolve(plan.variants, settings);
  } catch (const InvalidInput&) {  // such as a budget beyond the streams
    return {};
  }
}

bool can_share_a_job(const std::vector<Model>& variants, const Settings& request) {
  const compat::Defaults& defaults = compat::defaults_named(request.defaults);
  if (!variants[0].has_only_tables()) return false;
  if (has_budget(request)) return remembers_slopes(variants[0], request, defaults);
  return !defaults.factors_every_table && std::ranges::all_of(variants, &Model::prefers_descent) &&
         choose_route(variants, request, defaults).adapt == true;
}

bool may_drop_empty_columns(const Settings& request) {
  return request.preset == Preset::tuned && !compat::defaults_named(request.defaults).takes_full_gradients;
}

SweepRules sweep_rules(const Settings& request) {
  const bool is_earlier = compat::defaults_named(request.defaults).takes_grids_literally;
  return {!is_earlier, !is_earlier};
}

bool has_sample_average(const Model& model) { return SampleAverage::obstacle(model) == nullptr; }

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
