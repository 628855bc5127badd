#include "plan/presets.hpp"

#include "compat/defaults.hpp"
#include "plan/applicability.hpp"
#include "plan/burn_in.hpp"
#include "plan/theory.hpp"

namespace siadmm::plan {
namespace {

// Pooling loses during the burn-in. It also gives each loop a target far from the iterate, which is only
// known to be safe for a quadratic loss.
bool pooling_wins(const problem::Model& model, const Settings& settings, double samples) {
  return model.f().gaussian() != nullptr && model.can().is_quadratic && model.f().mu > 0 &&
         model.has_one_estimate() && settings.steps == Steps::shifted && samples >= ample_samples(model);
}

}  // namespace

double preset_rho(const problem::Model& model, Preset preset) {
  if (preset == Preset::paper) return 20;
  // With two noisy blocks a stiffer constraint shares their samples sooner, which is worth a slower outer
  // loop.
  const double stiffness = model.g() != nullptr && !model.has_only_tables() ? 4 : 1;
  return stiffness * problem::balanced_rho(model.f().mu, model.f().lipschitz, model.constraint().x);
}

LoopChoices preset_loops(const problem::Model& model, Preset preset, const Splitting& splitting) {
  const double delta = pacing_delta(model, splitting);
  const double halfway = (1 + delta / 2) / (1 + delta);
  if (preset == Preset::tuned) return {Steps::shifted, 100, std::max(0.9, halfway), false, Remainder::merge};
  return {Steps::harmonic, 1000, model.g() != nullptr ? 1 / (1 + delta) : halfway, true, Remainder::keep};
}

void fill_in_loops(const LoopChoices& choices, Settings& s) {
  s.steps = s.steps.value_or(choices.steps);
  s.inner = s.inner.value_or(choices.inner);
  s.eta = s.eta.value_or(choices.eta);
  s.floor = s.floor.value_or(choices.floor);
  s.remainder = s.remainder.value_or(choices.remainder);
}

bool lists_every_choice(const Settings& s) {
  return s.rho && s.steps && s.inner && s.eta && s.remainder && s.estimate;
}

bool gives_own_schedule(const Settings& s, const LoopChoices& preset) {
  if (s.schedule != Schedule::geometric || (s.floor == true && !preset.floor)) return true;
  if (lists_every_choice(s)) return s.inner != preset.inner || s.eta != preset.eta;
  return s.inner || s.eta;
}

Estimate choose_estimate(const problem::Model& model, const Settings& s, double samples) {
  switch (s.method) {
    case Method::si_admm:
      if (model.has_only_tables()) break;
      if (s.estimate) return *s.estimate;
      if (s.preset == Preset::paper) return Estimate::last;
      return pooling_wins(model, s, samples) ? Estimate::pooled : Estimate::average;
    case Method::exact:
      break;
    case Method::sadm0:
    case Method::dsa:
      return Estimate::last;
    case Method::sadm0_avg:
    case Method::sadm1:
      return Estimate::average;
  }
  return s.estimate == Estimate::average ? Estimate::average : Estimate::last;  // there is no noise to pool
}

Estimate recorded_estimate(const Settings& s, Estimate chosen) {
  if (has_outer_loop(s.method)) return chosen;
  if (!s.estimate) return s.preset == Preset::paper ? Estimate::last : chosen;
  return s.estimate == Estimate::pooled ? Estimate::last : *s.estimate;
}

// Blocked steps round differently, so they are taken only where there is much to gain.
bool preset_blocks(const Settings& request, const Plan& plan) {
  constexpr Index kLarge = 1000;
  if (plan.estimate == Estimate::pooled) return true;
  return request.preset == Preset::tuned && !compat::promises_single_steps(request) &&
         (plan.variants.size() > 1 || plan.model().x_size() >= kLarge);
}

// Samples count alike after the burn-in, and hardly at all during it. An average also gives the outer loop a
// share of the budget to settle, which a pool does not need: it keeps samples, and not iterates.
double weight_of_samples(const Plan& plan, double samples, double drawn, double budget) {
  constexpr double kShareOfBudget = 0.15;
  const double burn_in = burn_in_samples(plan.model());
  const double burnt_in = drawn < burn_in ? std::pow(drawn / burn_in, 5) : 1;
  const double settled =
      plan.estimate == Estimate::pooled ? 1 : 1 / (1 + std::pow(kShareOfBudget * budget / drawn, 3));
  return samples * burnt_in * settled;
}

}  // namespace siadmm::plan
