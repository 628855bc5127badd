// The defaults of each release. An earlier release fills in the settings that it would have chosen
// differently, and today's rules choose the rest.
#pragma once

#include <functional>
#include <string_view>

#include "siadmm/fit.hpp"
#include "siadmm/settings.hpp"

namespace siadmm::compat {

/// What the earlier rules asked about a problem. The last two take work, so they are found on demand.
struct Facts {
  bool is_built_in;
  bool is_quadratic;
  bool is_noiseless;
  bool has_only_tables;
  bool f_is_table;
  bool has_large_sparse_part;
  bool has_variants;
  std::function<double()> unit_spread;  // the factor by which the units of its rows and columns differ
  std::function<bool()> is_flat_in_x;   // whether neither f nor the constraint is strongly convex in x
};

struct Defaults {
  const char* name;
  void (*fill_in)(Settings& settings, const Facts& facts) = [](Settings& /*settings*/,
                                                               const Facts& /*facts*/) {};
  void (*fill_in_fit)(FitOptions& options) = [](FitOptions& /*options*/) {};
  bool limits_every_pooled_loop = false;  // even those of a schedule that the user gave
  bool takes_a_gpu_for_any_work = false;
  bool may_choose_minibatches = true;
  bool draws_whole_gram_matrices = false;  // for the exact LASSO's error, at every budget
  bool keeps_rounding_errors = false;      // in an answer of the adaptive method
  bool shares_rho_with_baselines = false;  // which then take SI-ADMM's
  bool takes_full_gradients = false;      // on a table, in each outer iteration, and checks by an exact solve
  bool factors_every_table = false;       // to solve it exactly, whatever that costs
  bool starts_each_alpha_cold = false;    // in a fit, however far it is from the one before
  bool takes_students_intervals = false;  // of errors, however skewed they are
  bool takes_objective_at_estimates = false;  // of quadratic losses, feasible or not
  bool takes_grids_literally = false;  // with cells that repeat others, and an l1 rule for Gaussian noise
  bool keeps_long_steps = false;       // in the later loops on a built-in loss that is not quadratic
  bool assumes_a_full_gpu = false;     // in choosing a back end, which a checkpoint must find the same
  bool forms_grams_apart = false;      // for the constants and for the exact steps, and without AVX
};

/// Takes the names that full_name() does.
const Defaults& defaults_named(std::string_view name);

/// Whether the upgrade page promises, for these settings, the bits of steps that are taken one at a time.
bool promises_single_steps(const Settings& request);
/// The same for steps on one sample each, under the default budget.
bool promises_single_samples(const Settings& request);

}  // namespace siadmm::compat
