#include "solver/presets.hpp"

#include "solver/arrival.hpp"

namespace siadmm::solver {
namespace {

bool is_noisy(const problem::Model& model, const Settings& settings) {
  return settings.method == Method::si_admm && !model.is_noise_free();
}

}  // namespace

double preset_rho(const problem::Model& model, Preset preset) {
  if (preset == Preset::paper) return 20;
  // With two noisy blocks a stiffer constraint pools their samples sooner, which is worth a slower outer
  // loop.
  const double stiffness = model.g() != nullptr && !model.is_noise_free() ? 4 : 1;
  return stiffness * problem::balanced_rho(model.f().mu, model.f().lipschitz, model.constraint().x);
}

void fill_from_preset(Settings& settings, const problem::Model& model, double delta) {
  const bool paper = settings.preset == Preset::paper;
  const double halfway = (1 + delta / 2) / (1 + delta);
  const double paper_eta = model.g() != nullptr ? 1 / (1 + delta) : halfway;
  settings.steps = settings.steps.value_or(paper ? Steps::harmonic : Steps::shifted);
  settings.inner = settings.inner.value_or(paper ? 1000 : 100);
  settings.eta = settings.eta.value_or(paper ? paper_eta : std::max(0.9, halfway));
  settings.floor = settings.floor.value_or(paper);
  settings.remainder = settings.remainder.value_or(paper ? Remainder::keep : Remainder::merge);
  const bool nothing_to_pool = settings.estimate == Estimate::pooled && !is_noisy(model, settings);
  if (nothing_to_pool || (!settings.estimate && unpooled_estimate(model, settings) == Estimate::last))
    settings.estimate = Estimate::last;
}

// Blocks round differently. So a run with an estimate of 1.0.0 keeps that release's bits, unless the preset
// chose the estimate and there is much to gain.
bool preset_blocks(const Settings& given, Estimate estimate, Index n, std::size_t variants) {
  constexpr Index kLarge = 1000;
  return estimate == Estimate::pooled ||
         (given.preset == Preset::tuned && !given.estimate && (variants > 1 || n >= kLarge));
}

Estimate unpooled_estimate(const problem::Model& model, const Settings& settings) {
  return is_noisy(model, settings) && settings.preset != Preset::paper ? Estimate::average : Estimate::last;
}

// Pooling loses while the iterates are still travelling. It also aims each loop far from the iterate, which
// only a quadratic loss is sure to bear.
Estimate tuned_estimate(const problem::Model& model, const Settings& settings, double samples) {
  const bool wins = model.f().gaussian() != nullptr && model.f().mu > 0 && model.has_one_estimate() &&
                    settings.steps == Steps::shifted && samples >= ample_samples(model);
  return wins ? Estimate::pooled : Estimate::average;
}

// Samples count alike once the iterates have arrived, and hardly at all before. An average also gives the
// outer loop a share of the budget to settle, which a pool does not need: it keeps samples, and not iterates.
double weight_of_samples(const problem::Model& model, const Plan& plan, double samples, double drawn,
                         double budget) {
  constexpr double kShareOfBudget = 0.15;
  const double arrived = drawn < journey(model) ? std::pow(drawn / journey(model), 5) : 1;
  const double settled = plan.pools() ? 1 : 1 / (1 + std::pow(kShareOfBudget * budget / drawn, 3));
  return samples * arrived * settled;
}

}  // namespace siadmm::solver
