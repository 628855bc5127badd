// These rules are frozen: tests/release/ holds them to what each release printed.
#include "compat/defaults.hpp"

#include "compat/releases.hpp"
#include "require.hpp"

namespace siadmm::compat {
namespace {

bool is_admm(const Settings& s) { return s.method == Method::si_admm || s.method == Method::exact; }

void choose_reps(Settings& s, bool solves_once) {
  if (s.choose_reps) s.reps = solves_once ? 1 : 16;
  s.choose_reps = false;
}

// 1.0.0 had only the paper's iteration, in the problem's own units and one step at a time, and no pool.
void fill_in_1_0(Settings& s, const Facts& problem) {
  const bool averages = s.method == Method::si_admm && s.preset == Preset::tuned && !problem.has_only_tables;
  s.estimate = s.estimate.value_or(averages ? Estimate::average : Estimate::last);
  s.measure = s.measure.value_or(true);
  s.blocks = s.blocks.value_or(false);
  s.scale = s.scale.value_or(s.adapt == true);
  s.adapt = s.adapt.value_or(false);
  choose_reps(s, problem.has_only_tables || *s.adapt);
}

void fill_in_fit_1_0(FitOptions& options) {
  if (options.method == FitMethod::automatic) options.method = FitMethod::admm;
  options.extend_grid = false;
}

// 1.1.0 took --rho, --outer and --estimate as signs that the user wanted the numbers of 1.0.0, and gave them
// unless the problem was scaled worse than this.
constexpr double kWellScaledSpread = 30;

bool has_own_tol(const Settings& s) { return s.tol != kDefaultTolerance && s.tol != 1e-11; }
bool tunes_sampling(const Settings& s) {
  return s.estimate || s.steps || s.inner || s.eta || s.floor || s.bound || s.minibatch.value_or(1) != 1;
}

bool could_solve_to_tolerance(const Settings& s, const Facts& problem) {
  if (s.outer || s.samples || s.samples_per_n || s.passes || s.preset != Preset::tuned || !is_admm(s))
    return false;
  return s.method == Method::exact || problem.has_only_tables ||
         (!problem.is_built_in && problem.is_noiseless && !tunes_sampling(s));
}

bool adapts_in_1_1(const Settings& s, const Facts& problem) {
  if (problem.has_variants || !problem.is_quadratic || !could_solve_to_tolerance(s, problem)) return false;
  if (problem.has_large_sparse_part || (has_own_tol(s) && !problem.has_only_tables)) return true;
  if (problem.is_built_in || s.scale == false || s.backend == "cuda") return false;
  return !s.rho || problem.unit_spread() > kWellScaledSpread || problem.is_flat_in_x();
}

// It chose the number of replications by a simpler rule than the method, so the two can disagree.
bool expects_to_adapt_in_1_1(const Settings& s, const Facts& problem) {
  const bool wants_1_0 = (s.rho || s.scale == false || s.backend == "cuda") && !has_own_tol(s);
  return s.adapt.value_or(!problem.is_built_in && could_solve_to_tolerance(s, problem) && !wants_1_0);
}

void fill_in_1_1(Settings& s, const Facts& problem) {
  const bool asks_for_default_tol = s.tol == 1e-11 && s.method == Method::exact && !problem.f_is_table &&
                                    could_solve_to_tolerance(s, problem);
  if (asks_for_default_tol && !s.adapt) s.adapt = true;
  choose_reps(s, problem.has_only_tables || expects_to_adapt_in_1_1(s, problem));
  if (!s.adapt) s.adapt = adapts_in_1_1(s, problem);
  const bool wants_1_0 = s.rho || s.outer || s.estimate.value_or(Estimate::pooled) != Estimate::pooled;
  if (!*s.adapt && !s.scale && !problem.is_built_in && wants_1_0 &&
      problem.unit_spread() <= kWellScaledSpread)
    s.scale = false;
  if (!is_admm(s) && !s.estimate) s.estimate = Estimate::last;
}

/// Oldest first. The last is today's.
std::span<const Defaults> releases() {
  static const std::vector<Defaults> kReleases{
      {.name = "1.0",
       .fill_in = fill_in_1_0,
       .fill_in_fit = fill_in_fit_1_0,
       .limits_every_pooled_loop = true,
       .takes_a_gpu_for_any_work = true,
       .may_choose_minibatches = false,
       .draws_whole_gram_matrices = true,
       .keeps_rounding_errors = true,
       .shares_rho_with_baselines = true,
       .takes_full_gradients = true,
       .factors_every_table = true,
       .starts_each_alpha_cold = true,
       .takes_students_intervals = true,
       .takes_objective_at_estimates = true,
       .takes_grids_literally = true,
       .keeps_long_steps = true,
       .forms_grams_apart = true},
      {.name = "1.1",
       .fill_in = fill_in_1_1,
       .limits_every_pooled_loop = true,
       .may_choose_minibatches = false,
       .draws_whole_gram_matrices = true,
       .keeps_rounding_errors = true,
       .shares_rho_with_baselines = true,
       .takes_full_gradients = true,
       .factors_every_table = true,
       .starts_each_alpha_cold = true,
       .takes_students_intervals = true,
       .takes_objective_at_estimates = true,
       .takes_grids_literally = true,
       .keeps_long_steps = true,
       .assumes_a_full_gpu = true,
       .forms_grams_apart = true},
      {.name = "1.2",
       .takes_full_gradients = true,
       .factors_every_table = true,
       .starts_each_alpha_cold = true,
       .takes_students_intervals = true,
       .takes_objective_at_estimates = true,
       .takes_grids_literally = true,
       .keeps_long_steps = true,
       .assumes_a_full_gpu = true,
       .forms_grams_apart = true},
      {.name = "1.3"},
  };
  return kReleases;
}

}  // namespace

const Defaults& defaults_named(std::string_view name) {
  if (name.empty()) return releases().back();
  std::string known;
  for (const Defaults& release : releases()) {
    if (name == release.name || name == std::string(release.name) + ".0") return release;
    known += (known.empty() ? "" : ", ") + std::string(release.name);
  }
  refuse_value("defaults", name, "must be one of " + known);
}

std::string full_name(std::string_view name) { return defaults_named(name).name; }

std::uint64_t number_of(std::string_view name) {
  return std::ranges::find(releases(), name, &Defaults::name) - releases().begin();
}

std::string name_of_number(std::uint64_t number) {
  return number < releases().size() ? releases()[number].name : "";
}

const char* defaults_of_checkpoint_format(std::uint64_t format) {
  return format == 1 ? "1.0" : format == 2 ? "1.1" : nullptr;
}

// "--estimate average" is the documented way to the bits of 1.0.0, whose results also name their estimate.
bool promises_single_steps(const Settings& request) { return request.estimate.has_value(); }

bool promises_single_samples(const Settings& request) { return request.estimate == Estimate::average; }

}  // namespace siadmm::compat
