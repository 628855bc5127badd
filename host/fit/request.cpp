#include "fit/input.hpp"

#include "compat/defaults.hpp"
#include "options/settings.hpp"
#include "require.hpp"
#include "solver/machine.hpp"

namespace siadmm::fitting {

FitOptions resolve(FitOptions options) {
  const compat::Defaults& defaults = compat::defaults_named(options.machine.defaults);
  defaults.fill_in_fit(options);
  options.machine.defaults = defaults.name;
  const std::string& backend = options.machine.backend;
  const bool on_the_host = backend == "auto" || backend == "cpu";
  if (options.method == FitMethod::automatic)
    options.method = on_the_host ? FitMethod::descent : FitMethod::admm;
  if (options.method == FitMethod::descent && !on_the_host)
    refuse_value("backend", backend, spell("method", "descent") + " runs only on cpu");
  return options;
}

bool leads_up_to_alphas(const FitOptions& options) {
  return !compat::defaults_named(options.machine.defaults).starts_each_alpha_cold;
}

std::vector<std::string> warn_of_unused(const FitOptions& request, const Input& input,
                                        const FitResult& result) {
  std::vector<std::string> warnings;
  const auto warn_if = [&](bool is_given, const char* name, const std::string& reason) {
    if (is_given) warnings.push_back(options::no_effect_warning(name, reason));
  };
  const Settings& machine = request.machine;
  if (!request.alphas.empty()) {
    const std::string reason = spell("alpha") + " gives the values";
    warn_if(request.path_length != FitOptions().path_length, "path_length", reason);
    warn_if(request.alpha_min_ratio.has_value(), "alpha_min_ratio", reason);
    warn_if(!request.extend_grid, "fixed_grid", reason);
  }
  if (request.resamples == 0)
    warn_if(request.resample != Resample::automatic, "resample", "it is for " + spell("bootstrap"));
  const bool draws_folds = request.folds > 0 && request.fold_of.empty();
  if (request.folds == 0 && request.fold_of.empty())
    warn_if(!input.groups.empty(), "fold_groups", "it is for " + spell("cv"));
  if (result.method == FitMethod::descent) {
    warn_if(options::is_given(machine, "precision") && machine.precision == Precision::f32, "precision",
            "coordinate descent runs in float64");
    warn_if(options::is_given(machine, "seed") && !draws_folds && request.resamples == 0, "seed",
            "nothing in this fit is random");
  }
  warn_if(result.method == FitMethod::admm && !request.start.empty(), "start", "ADMM starts from zeros");
  warn_if(solver::names_a_device(machine) && result.backend != kernels::providers().front().name, "device",
          "the work runs on the CPU");
  for (const options::Setting<Settings>& row : options::solver_settings()) {
    if ((row.commands & options::kFit) == 0 && options::is_given(machine, row.name))
      warnings.push_back(
          fmt::format("FitOptions::machine.{} has no effect: it is not a setting of a fit", row.name));
  }
  return warnings;
}

}  // namespace siadmm::fitting
