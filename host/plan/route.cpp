#include "solver/route.hpp"

#include "problem/sparse.hpp"
#include "solver/adaptive/solver.hpp"
#include "solver/check_settings.hpp"

namespace siadmm {
namespace {

bool has_budget(const Settings& s) { return s.outer || s.samples || s.samples_per_n; }
bool has_own_tol(const Settings& s) { return s.tol != Settings().tol; }

/// Whether the settings say how to sample.
bool tunes_sampling(const Settings& s) {
  return s.estimate || s.steps || s.inner || s.eta || s.floor || s.bound;
}

/// Whether the settings leave it open to solve by exact steps until the residuals are small.
bool may_run_to_tolerance(const Settings& s) {
  return !has_budget(s) && s.preset == Preset::tuned &&
         (s.method == Method::exact || s.method == Method::si_admm);
}

template <class Block>
bool is_noiseless(const Block& block) {
  const auto* gaussian = std::get_if<GaussianLoss>(&block);
  return gaussian != nullptr ? gaussian->noise_variance == 0 : !std::holds_alternative<CustomLoss>(block);
}

}  // namespace

std::uint64_t default_replications(const Problem& problem, const Settings& settings) {
  const bool noiseless = is_noiseless(problem.f) && is_noiseless(problem.g);
  const bool only_tables = noiseless && !std::holds_alternative<GaussianLoss>(problem.f) &&
                           !std::holds_alternative<GaussianLoss>(problem.g);
  const bool keeps_release =
      (settings.rho || settings.scale == false || settings.backend == "cuda") && !has_own_tol(settings);
  const bool adapts = problem.family == Problem::Family::general && may_run_to_tolerance(settings) &&
                      !keeps_release &&
                      (settings.method == Method::exact || (noiseless && !tunes_sampling(settings)));
  return only_tables || settings.adapt.value_or(adapts) ? 1 : Settings().reps;
}

namespace solver {
namespace {

using problem::Model;

constexpr double kTidySpread = 4;
constexpr double kWellScaledSpread = 30;  // where the settings ask for the numbers of 1.0.0

bool any_loss(const Model& model, bool (*holds)(const problem::StatedLoss&)) {
  return holds(model.stated().f) || (model.stated().g && holds(*model.stated().g));
}

/// A table of LIBSVM's was dense in 1.0.0, so it counts only when it is large.
bool has_sparse_part(const Model& model) {
  return model.stated().a.is_sparse() || model.stated().b.is_sparse() ||
         any_loss(model, [](const problem::StatedLoss& loss) {
           return loss.matrix.is_sparse() &&
                  (!loss.is_table() || loss.matrix.rows() * loss.matrix.cols() > 1 << 22);
         });
}

bool adapts_by_default(const Model& model, const Settings& s) {
  if (!model.is_quadratic() || !may_run_to_tolerance(s)) return false;
  const bool is_own = model.family() == Problem::Family::general;
  const bool noiseless =
      !any_loss(model, [](const problem::StatedLoss& loss) { return loss.noise_variance > 0; });
  const bool is_exact = s.method == Method::exact;
  if (!is_exact && !model.is_noise_free() && !(is_own && noiseless && !tunes_sampling(s))) return false;
  // 1.0.0 had no sparse matrices, and no tolerance for Gaussian features.
  if (has_sparse_part(model) || (has_own_tol(s) && !model.is_noise_free())) return true;
  if (!is_own || s.scale == false || s.backend == "cuda") return false;
  if (!s.rho || find_scaling(model.stated(), model.penalty()).spread > kWellScaledSpread) return true;
  return model.f().mu == 0 && !model.constraint().x.full_column_rank();  // which it refused
}

bool is_worth_scaling(const problem::Scaling& scaling, const Settings& s) {
  const bool keeps_release = s.rho || s.outer || s.estimate.value_or(Estimate::pooled) != Estimate::pooled;
  // A whole Q is made to cancel B'B, which it would no longer do.
  const bool has_whole_q = s.Q && (s.Q->form == Matrix::Form::dense || s.Q->form == Matrix::Form::sparse);
  return !has_whole_q && scaling.spread > (keeps_release ? kWellScaledSpread : kTidySpread);
}

void check_adaptable(const std::vector<Model>& variants, const Settings& s) {
  const auto refuse = [](const char* rule) { throw InvalidInput(std::string("--adapt: ") + rule); };
  if (has_budget(s)) refuse("runs until --tol, so it takes no budget");
  if (s.method != Method::exact && s.method != Method::si_admm)
    refuse("takes exact steps, so it is no baseline");
  if (!variants.front().is_quadratic()) refuse("needs quadratic losses");
  if (variants.size() > 1) refuse("solves one weight of the penalty at a time");
  if (s.bound) refuse("has no --bound");
}

}  // namespace

Settings choose_route(std::vector<Model>& variants, Settings settings) {
  check_settings(settings);
  const Model& model = variants.front();
  if (!settings.adapt) settings.adapt = variants.size() == 1 && adapts_by_default(model, settings);
  if (*settings.adapt) {
    check_adaptable(variants, settings);
    settings.scale = settings.scale.value_or(true);  // which its standard form sees to
    return settings;
  }
  const bool is_admm = settings.method == Method::exact || settings.method == Method::si_admm;
  if (settings.scale == true && !is_admm) throw InvalidInput("--scale: is for --method si-admm and exact");
  if (settings.scale.value_or(is_admm && model.family() == Problem::Family::general &&
                              settings.preset == Preset::tuned)) {
    const problem::Scaling scaling = find_scaling(model.stated(), model.penalty());
    settings.scale = settings.scale.value_or(is_worth_scaling(scaling, settings));
    for (Model& variant : variants) variant = *settings.scale ? variant.in_units(scaling) : variant;
  }
  settings.scale = settings.scale.value_or(false);
  const auto would_fill = [](const problem::StatedLoss& loss) {
    return loss.matrix.is_sparse() || (loss.is_table() && loss.matrix.is_diagonal());
  };
  if (settings.method == Method::exact && any_loss(model, would_fill)) {
    for (Model& variant : variants) variant = variant.unsampled();
  }
  return settings;
}

Plan make_adaptive_plan(const Model& model, const Settings& settings) {
  constexpr double kVectorsHeld = 50;
  problem::require_room(kVectorsHeld * static_cast<double>(model.x_size() + model.longest()), "the problem");
  // The proximal terms change no solution, and it has its own. A mistake in them is still a mistake.
  model.field("solver.P").symmetric_matrix(settings.P, model.x_size());
  if (settings.Q) model.field("solver.Q").symmetric_matrix(*settings.Q, model.y_size());
  Plan plan;
  Settings& s = plan.settings = settings;
  s.method = Method::exact;
  s.rho = s.rho.value_or(1);
  s.estimate = Estimate::last;
  s.precision = Precision::f64;
  s.blocks = s.blocks.value_or(false);
  // It has no use for these, but a result's settings are all filled in.
  s.Q = s.Q.value_or(0);
  s.steps = s.steps.value_or(Steps::shifted);
  s.inner = s.inner.value_or(100);
  s.eta = s.eta.value_or(1);
  s.floor = s.floor.value_or(false);
  s.remainder = s.remainder.value_or(Remainder::merge);
  plan.stops_at_tolerance = true;
  plan.host_step = "factor the matrices of the adaptive method, which solves to --tol";
  plan.warnings = model.rows().notes;
  plan.iterations.reserve(adaptive::kMostIterations);
  for (std::uint64_t k = 1; k <= adaptive::kMostIterations; ++k) plan.iterations.push_back({.outer = k});
  return plan;
}

void warn_of_unlike_units(const Model& model, Plan& plan) {
  if (model.family() != Problem::Family::general || plan.settings.scale == true) return;
  const double spread = find_scaling(model.stated(), model.penalty()).spread;
  if (spread <= kWellScaledSpread) return;
  plan.warnings.push_back(
      fmt::format("the problem's units differ by a factor of {:.2g} and it is not scaled, so it may converge "
                  "very slowly; see --scale",
                  spread));
}

void require_an_answer(const Model& model) {
  const problem::Penalty* g = model.penalty();
  if (g == nullptr || g->makes_zeros()) return;  // then only rows can contradict each other
  const bool may_be_unbounded = g->is_custom() && model.is_quadratic() && model.f().mu == 0;
  if (model.constraint().x.full_row_rank && !may_be_unbounded) return;
  constexpr double kLoose = 1e-9;
  adaptive::Solver(model, kLoose).proceed();
}

}  // namespace solver
}  // namespace siadmm
