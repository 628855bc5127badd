#include "plan/applicability.hpp"

#include "names.hpp"
#include "plan/sample_average.hpp"
#include "require.hpp"

namespace siadmm::plan {
namespace {

bool is_drawn_in_place(const problem::Loss* loss) {
  return loss != nullptr && loss->gaussian() != nullptr && loss->gaussian()->basis.is_scalar(1);
}

/// What in the model the baseline would ignore, or null if it can solve it.
const char* obstacle_to_sadm(const problem::Model& model) {
  const problem::Penalty* g = model.penalty();
  if (!model.f().is_table() && !is_drawn_in_place(&model.f()))
    return "f is not Gaussian with an autoregressive or diagonal covariance, nor a table";
  if (g == nullptr || g->is_custom() || g->kind != kernels::PenaltyKind::elastic_net || !g->l2.isZero(0))
    return "g is not an l1 penalty";
  return model.constraint().is_consensus() ? nullptr : "the constraint is not x = y";
}

const char* obstacle_to_dsa(const problem::Model& model) {
  if (!is_drawn_in_place(&model.f()) || !is_drawn_in_place(model.g()))
    return "f or g is not Gaussian with an autoregressive or diagonal covariance";
  if (model.stated().has_linear_term()) return "f has a linear term";
  if (!model.has_plain_losses()) return "a loss is not the squared one with Gaussian noise and no ridge";
  const problem::GaussianFeatures& f = *model.f().gaussian();
  const problem::GaussianFeatures& g = *model.g()->gaussian();
  if (f.intercept || g.intercept) return "a block has an intercept";
  if (f.scale.size() != g.scale.size() || f.scale != g.scale || f.correlation != g.correlation ||
      f.noise_variance != g.noise_variance)
    return "f and g differ in their size, covariance or noise";
  const problem::Constraint& c = model.constraint();
  if (!c.y.matrix.is_scalar(-1) || !c.b.isZero(0)) return "the constraint is not A x = y";
  return (c.x.matrix * f.truth).isApprox(g.truth, 1e-10) ? nullptr : "the truths do not meet A x = y";
}

}  // namespace

void check_method(const problem::Model& model, const Settings& s) {
  const auto refuse = [&](const std::string& rule) { refuse_value("method", name_of(s.method), rule); };
  switch (s.method) {
    case Method::si_admm:
      break;
    case Method::exact:
      if (!model.can().is_quadratic) {
        refuse(std::string("needs quadratic losses, whose subproblems have a closed form") +
               (model.can().has_known_solution ? "; with no budget it takes Newton's steps on these" : ""));
      }
      if (s.samples) refuse("draws no samples, so its budget is " + spell("outer"));
      break;
    case Method::sadm0:
    case Method::sadm0_avg:
    case Method::sadm1:
      if (const char* obstacle = obstacle_to_sadm(model))
        refuse(std::string("is for lasso only, and ") + obstacle);
      break;
    case Method::dsa:
      if (const char* obstacle = obstacle_to_dsa(model))
        refuse(std::string("is for regression only, and ") + obstacle);
      break;
    case Method::saa:
      if (const char* obstacle = obstacle_to_sample_average(model))
        refuse(std::string("needs a Gaussian squared loss, an l1 or elastic-net penalty and x = y, but ") +
               obstacle);
      break;
  }
}

void check_adaptive(const std::vector<problem::Model>& variants, const Settings& s) {
  const auto refuse = [](const std::string& rule) { refuse_switch("adapt", rule); };
  if (has_budget(s)) refuse(fmt::format("runs until {}, so it takes no budget", spell("tol")));
  if (!has_outer_loop(s.method)) refuse("takes exact steps, so it is no baseline");
  if (!variants.front().can().has_known_solution)
    refuse("needs quadratic losses, or the other built-in ones");
  if (variants.size() > 1) refuse("solves one weight of the penalty at a time");
  if (s.bound) refuse("has no " + spell_switch("bound"));
}

void check_bound(const problem::Model& model, const Splitting& splitting, const Settings& s) {
  const auto refuse = [](const std::string& rule) { refuse_switch("bound", "the paper's bound " + rule); };
  if (s.method != Method::si_admm) refuse("is for " + spell("method", "si-admm"));
  if (s.steps != Steps::harmonic || s.estimate != Estimate::last)
    refuse("covers the last iterate of harmonic steps only; add " + spell("preset", "paper"));
  if (model.f().gaussian() == nullptr || (model.g() != nullptr && model.g()->gaussian() == nullptr))
    refuse("needs Gaussian features");
  if (!model.has_plain_losses()) refuse("needs the squared loss, with Gaussian noise and no ridge");
  if (!splitting.delta || !splitting.block(Side::x).h_spectrum.positive_definite())
    refuse("needs a known delta: P = 0, gamma = 1, A invertible, and g strongly convex unless Q = 0");
  if (model.g() != nullptr && !splitting.block(Side::y).proximal.spectrum().positive_definite())
    refuse("for two stochastic blocks needs Q positive definite");
}

}  // namespace siadmm::plan
