#include "solver/theory.hpp"

#include <fmt/core.h>

namespace siadmm::solver {

namespace {

/// The paper's delta, slowed by the proximal terms and by a short multiplier step.
double slowed_delta(const problem::Model& model, double rho, double proximal, double gamma) {
  const problem::Coupling& a = model.constraint().x;
  return 2 / ((rho * a.spectrum.max + proximal) / model.f().mu +
              (model.f().lipschitz + proximal) / (gamma * rho * a.least_positive));
}

}  // namespace

double nominal_delta(const problem::Model& model, const Plan& plan) {
  const double proximal =
      plan.block(Side::x).proximal.spectrum().max + plan.block(Side::y).proximal.spectrum().max;
  return slowed_delta(model, plan.rho(), proximal, plan.settings.gamma);
}

std::optional<double> guaranteed_delta(const problem::Model& model, const Plan& plan) {
  if (!plan.block(Side::x).proximal.is_scalar(0) || plan.settings.gamma != 1) return {};
  if (!model.constraint().x.full_row_rank) return {};
  double delta = slowed_delta(model, plan.rho(), 0, 1);
  if (const problem::Operator& q = plan.block(Side::y).proximal; !q.is_scalar(0)) {
    const double sigma_g = model.g() != nullptr ? model.g()->mu : model.penalty()->strong_convexity();
    delta = std::min(delta, 2 * sigma_g / q.spectrum().max);
  }
  return delta > 0 ? std::optional(delta) : std::nullopt;
}

std::vector<std::string> broken_conditions(const problem::Model& model, const Plan& plan) {
  std::vector<std::string> broken;
  const auto expect = [&](bool holds, const std::string& condition) {
    if (!holds) broken.push_back("the theory needs " + condition);
  };
  const Settings& s = plan.settings;
  const problem::Constraint& constraint = model.constraint();
  const problem::Operator& p = plan.block(Side::x).proximal;
  const problem::Operator& q = plan.block(Side::y).proximal;
  if (p.is_scalar(0)) {
    expect(s.gamma == 1, fmt::format("gamma = 1 when P = 0, but gamma is {}", s.gamma));
  } else {
    const problem::Operator margin = (2 - s.gamma) * p + (1 - s.gamma) * plan.rho() * constraint.x.gram;
    expect(margin.spectrum().positive_definite(),
           "(2 - gamma) P - (gamma - 1) rho A'A to be positive definite; raise P or lower gamma");
  }
  expect(plan.block(Side::x).h_spectrum.positive_definite(),
         "P + rho A'A to be positive definite; a small P > 0 makes it so");
  expect(q.is_scalar(0) ? constraint.y.full_column_rank() : q.spectrum().positive_definite(),
         "Q to be positive definite, or Q = 0 with B of full column rank");
  // Of a quadratic problem, the solution itself shows whether it is unique.
  expect(model.f().mu > 0, model.is_quadratic()
                               ? "f to be strongly convex, for its rate"
                               : "f to be strongly convex; without that the solution may not be unique");
  for (const problem::Loss* loss : {&model.f(), model.g()}) {
    if (loss == nullptr) continue;
    expect(loss->seen_lipschitz <= 2 * (loss->sample_lipschitz + 2 * loss->lipschitz),
           fmt::format(
               "true constants, but sample_lipschitz is {:g} and the sampled gradient shows about {:.3g}",
               loss->sample_lipschitz, loss->seen_lipschitz));
  }
  if (plan.delta && s.method == Method::si_admm && s.schedule == Schedule::geometric &&
      !model.is_noise_free()) {
    const double least = 1 / (1 + *plan.delta);
    expect(*s.eta >= least,
           fmt::format("eta > 1/(1 + delta) = {:.4f} for O(1/error) samples, but eta is {}", least, *s.eta));
  }
  return broken;
}

}  // namespace siadmm::solver
