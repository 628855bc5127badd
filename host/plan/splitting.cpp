#include "solver/plan.hpp"

#include <fmt/core.h>

#include <utility>

#include "names.hpp"
#include "siadmm/error.hpp"
#include "solver/arrival.hpp"
#include "solver/baselines.hpp"
#include "solver/check_settings.hpp"
#include "solver/presets.hpp"
#include "solver/schedule.hpp"
#include "solver/theory.hpp"

namespace siadmm::solver {
namespace {

using problem::Model;
using problem::Operator;

void check_method(const Model& model, const Settings& s) {
  const auto refuse = [&](const std::string& rule) {
    throw InvalidInput(fmt::format("--method {}: {}", name_of(s.method), rule));
  };
  if (s.method == Method::exact) {
    if (!model.is_quadratic()) refuse("needs quadratic losses, whose subproblems have a closed form");
    if (s.samples) refuse("draws no samples, so its budget is --outer");
  } else if (s.method == Method::dsa) {
    if (const char* obstacle = obstacle_to_dsa(model))
      refuse(std::string("is for regression only, and ") + obstacle);
  } else if (s.method != Method::si_admm) {
    if (const char* obstacle = obstacle_to_sadm(model))
      refuse(std::string("is for lasso only, and ") + obstacle);
  }
}

std::uint64_t samples_for(double samples_per_n, Index n) {
  const double samples = std::round(samples_per_n * static_cast<double>(n));
  require(samples >= 1 && samples < 0x1p62, "samples-per-n", samples_per_n,
          "such that n times it is between 1 and 2^62");
  return static_cast<std::uint64_t>(samples);
}

bool allows_prox(const problem::Penalty& penalty, const Operator& h) {
  if (!h.is_diagonal()) return false;
  const problem::Spectrum spectrum = h.spectrum();
  return spectrum.positive_definite() &&
         (penalty.is_separable() || spectrum.max - spectrum.min <= spectrum.noise());
}

/// P or Q, in the model's units.
Operator stated_proximal(const Model& model, Side side, const Matrix& given) {
  const bool is_x = side == Side::x;
  Operator op = problem::dense_if_small(model.field(is_x ? "solver.P" : "solver.Q")
                                            .symmetric_matrix(given, is_x ? model.x_size() : model.y_size()));
  const problem::Scaling* scaling = model.scaling();
  if (scaling == nullptr) return op;
  return is_x ? op.scaled(scaling->x, scaling->x) : op.scaled(scaling->y, scaling->y);
}

Operator choose_q(const Model& model, Plan& plan) {
  const problem::Coupling& b = model.constraint().y;
  const problem::Field field = model.field("solver.Q");
  if (plan.settings.Q) {
    Operator q = stated_proximal(model, Side::y, *plan.settings.Q);
    if (!q.spectrum().positive_semidefinite()) field.refuse("must be positive semidefinite");
    if (model.penalty() != nullptr && !allows_prox(*model.penalty(), plan.rho() * b.gram + q)) {
      field.refuse(
          "leaves the y step without a closed form: rho B'B + Q must be a positive diagonal, and for "
          "group-l1 a multiple of I. Leave Q out, and the linearising Q is chosen");
    }
    return q;
  }
  if (model.g() != nullptr) return Operator::identity(model.y_size(), plan.rho());
  if (allows_prox(*model.penalty(), b.gram)) return Operator::identity(model.y_size(), 0);
  plan.warnings.emplace_back("an exact y step needs it, so Q is the linearising 1.01 rho |B|^2 I - rho B'B");
  return problem::linearising_q(b, plan.rho());
}

BlockPlan plan_block(const Model& model, Side side, Operator proximal, Plan& plan) {
  constexpr double kShareOfLipschitz = 0.01;
  const char* name = side == Side::x ? "P" : "Q";
  const problem::Loss* loss = loss_of(model, side);
  BlockPlan block;
  block.h = plan.rho() * coupling_of(model.constraint(), side).gram + proximal;
  block.proximal = std::move(proximal);
  block.h_spectrum = block.h.spectrum();
  if (!block.h_spectrum.positive_semidefinite())
    model.field(std::string("solver.") + name).refuse("must leave P + rho A'A positive semidefinite");
  if (!block.h_spectrum.positive_definite()) block.h_spectrum.min = 0;
  if (loss == nullptr) return block;

  const Index size = block.h.rows();
  if (block.h.is_sparse() && plan.settings.method != Method::exact) {
    const double largest = (1 + kShareOfLipschitz) * block.h_spectrum.max;
    block.proximal = block.proximal + (Operator::identity(size, largest) + -1 * block.h);
    block.h = Operator::identity(size, largest);
    block.h_spectrum = {largest, largest};
    plan.warnings.push_back(fmt::format(
        "the constraint is sparse, so {} is the linearising one, and an inner step needs no matrix", name));
  } else if (block.h_spectrum.min == 0 && loss->mu == 0) {  // or the subproblem might not be strongly convex
    const double added = kShareOfLipschitz * loss->lipschitz;
    block.proximal = block.proximal + Operator::identity(size, added);
    block.h = block.h + Operator::identity(size, added);
    block.h_spectrum = {added, block.h_spectrum.max + added};
  }
  const Operator& hessian = loss->quadratic ? loss->quadratic->hessian : block.h;
  if (plan.settings.method == Method::exact && (hessian.is_sparse() || block.h.is_sparse()) &&
      (hessian + block.h).is_sparse())
    plan.host_step = "solve with the sparse factors of an exact step";
  return block;
}

void plan_inner_loop(BlockPlan& block, const Model& model, Side side, const Settings& s) {
  const problem::Loss& loss = *loss_of(model, side);
  // The paper's regression takes A'A for I in its constants, and `paper` runs as the paper did.
  const bool as_if_identity =
      s.preset == Preset::paper && model.family() == Problem::Family::regression && side == Side::x;
  const problem::Spectrum h = as_if_identity ? problem::Spectrum{*s.rho, *s.rho} : block.h_spectrum;
  block.c = loss.mu + h.min;
  block.l = loss.lipschitz + h.max;
  block.rule.gain = 1 / block.c;
  if (s.steps == Steps::shifted) {
    block.rule.shift = (loss.sample_lipschitz + 2 * loss.lipschitz + block.h_spectrum.max) / block.c;
  }
  const std::array<double, 2> constants = moment_and_floor(loss, block.c, block.l, block.rule.gain);
  block.m = constants[0];
  block.k = constants[1];
}

void check_bound(const Model& model, const Plan& plan) {
  const Settings& s = plan.settings;
  const auto refuse = [](const char* rule) {
    throw InvalidInput(fmt::format("--bound: the paper's bound {}", rule));
  };
  if (s.method != Method::si_admm) refuse("is for --method si-admm");
  if (s.steps != Steps::harmonic || s.estimate != Estimate::last) {
    refuse("covers the last iterate of harmonic steps only; add --preset paper");
  }
  if (model.f().gaussian() == nullptr || (model.g() != nullptr && model.g()->gaussian() == nullptr)) {
    refuse("needs Gaussian features");
  }
  if (!plan.delta || !plan.block(Side::x).h_spectrum.positive_definite()) {
    refuse("needs a known delta: P = 0, gamma = 1, A invertible, and g strongly convex unless Q = 0");
  }
  if (model.g() != nullptr && !plan.block(Side::y).proximal.spectrum().positive_definite()) {
    refuse("for two stochastic blocks needs Q positive definite");
  }
}

}  // namespace

std::array<double, 2> moment_and_floor(const problem::Loss& loss, double c, double l, double gain) {
  const double m = l * l + 2 * loss.v1;
  return {m, std::ceil(gain * gain * m / (2 * c * gain - 1)) + 1};
}

Plan make_plan(const Model& model, const Settings& settings) {
  check_settings(settings);
  check_method(model, settings);
  Plan plan;
  Settings& s = plan.settings = settings;
  if (s.samples_per_n) s.samples = samples_for(*std::exchange(s.samples_per_n, std::nullopt), model.x_size());
  s.rho = s.rho.value_or(preset_rho(model, s.preset));
  s.scale = model.scaling() != nullptr;
  s.adapt = false;
  plan.warnings = model.rows().notes;
  plan.blocks[0] = plan_block(model, Side::x, stated_proximal(model, Side::x, s.P), plan);
  Operator q = choose_q(model, plan);
  if (!*s.scale) s.Q = problem::to_matrix(q);  // settings are in the problem's own units
  plan.blocks[1] = plan_block(model, Side::y, std::move(q), plan);
  plan.delta = guaranteed_delta(model, plan);
  fill_from_preset(s, model, plan.delta ? *plan.delta : nominal_delta(model, plan));
  for (const Side side : {Side::x, Side::y}) {
    if (loss_of(model, side) != nullptr) plan_inner_loop(plan.blocks[static_cast<int>(side)], model, side, s);
  }
  if (s.bound) check_bound(model, plan);
  if (plan.is_admm()) {
    for (std::string& warning : broken_conditions(model, plan)) plan.warnings.push_back(std::move(warning));
  }
  const bool pools_if_ample = s.estimate.value_or(tuned_estimate(model, s, HUGE_VAL)) == Estimate::pooled;
  schedule_iterations(model, plan);
  warn_of_short_budget(model, plan, pools_if_ample);
  return plan;
}

}  // namespace siadmm::solver
