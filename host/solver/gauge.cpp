#include "solver/gauge.hpp"

namespace siadmm::solver {
namespace {

using problem::Dense;
using problem::Model;
using problem::Vector;

// Strain is the error plus the residual, each in units of the problem's own scale. Sound runs of the paper's
// methods pass through huge strains early on, so only a far greater one ends a replication for good.
constexpr double kAbsurdStrain = 1e4;
constexpr double kHopelessStrain = 1e20;
constexpr double kLargestSquarable = 1e150;

/// A column for each variant; empty if the vectors are.
template <class Pick>
Array upload_by_variant(Workspace& workspace, const Job& job, const Pick& pick) {
  Dense columns;
  for (Index v = 0; v < std::ssize(job.variants); ++v) {
    const Vector column = pick(job.variants[v]);
    if (column.size() == 0) return {};
    columns.resize(column.size(), std::ssize(job.variants));
    columns.col(v) = column;
  }
  return workspace.upload(columns);
}

/// The size of a squared error that is no cause for alarm: the distance from the start, or one sample's
/// noise.
double error_scale(const Model& model) {
  if (model.solution().x.size() == 0) return kHopelessStrain / kAbsurdStrain;
  double scale = 1 + model.solution().x.squaredNorm() +
                 (model.has_one_estimate() ? 0 : model.solution().y.squaredNorm());
  for (const problem::Loss* loss : {&model.f(), model.g()}) {
    const problem::GaussianFeatures* features = loss != nullptr ? loss->gaussian() : nullptr;
    if (features != nullptr) scale += features->noise_variance / loss->mu;
    // A strong penalty can put the solution at 0 while the iterates start out after the truth.
    if (features != nullptr) scale = std::max(scale, features->truth.squaredNorm());
  }
  return scale;
}

double residual_scale(const Model& model) {
  const problem::Constraint& c = model.constraint();
  return (c.x.spectrum.max + c.y.spectrum.max) * error_scale(model) + c.b.squaredNorm();
}

Vector one(double value) { return Vector::Constant(1, value); }

}  // namespace

Gauge::Gauge(Workspace& workspace, const Job& job, std::optional<kernels::Penalty> penalty)
    : workspace_(workspace),
      penalty_(penalty),
      one_estimate_(job.model().has_one_estimate()),
      multiplier_weight_(1 / (job.plan.rho() * job.plan.settings.gamma)),
      a_(workspace.upload(job.model().constraint().x.matrix)),
      b_(workspace.upload(job.model().constraint().y.matrix)),
      right_side_(workspace.upload_unless_zero(job.model().constraint().b)),
      x_(target_for(job, Side::x)),
      y_(target_for(job, Side::y)),
      lambda_solution_(upload_by_variant(workspace, job, [](const Model& m) { return m.solution().lambda; })),
      gap_origin_(upload_by_variant(workspace, job,
                                    [](const Model& m) {
                                      if (std::isnan(m.solution().objective)) return one(NAN);
                                      return one(m.penalty() != nullptr ? -m.penalty()->value(m.solution().y)
                                                                        : 0);
                                    })),
      per_error_(upload_by_variant(workspace, job, [](const Model& m) { return one(1 / error_scale(m)); })),
      per_residual_(
          upload_by_variant(workspace, job, [](const Model& m) { return one(1 / residual_scale(m)); })),
      error_(workspace.iterate(1)),
      g_norm_error_(workspace.iterate(1)),
      objective_gap_(workspace.iterate(1)),
      residual_(workspace.iterate(1)),
      strain_(workspace.iterate(1)),
      strain_so_far_(workspace.iterate(1)) {}

Gauge::Target Gauge::target_for(const Job& job, Side side) {
  const auto own = [side](const Model& m) { return side == Side::x ? m.solution().x : m.solution().y; };
  const BlockPlan& block = job.plan.block(side);
  Target target{upload_by_variant(workspace_, job, own),
                workspace_.upload(side == Side::x ? block.h : block.proximal),
                {},
                {}};
  const problem::Loss* loss = loss_of(job.model(), side);
  if (loss != nullptr && job.model().is_quadratic()) {
    target.hessian = workspace_.upload(loss->quadratic->hessian);
    target.gradient = upload_by_variant(workspace_, job, [&](const Model& m) {
      return Vector(loss->quadratic->hessian * own(m) - loss->quadratic->linear);
    });
  }
  return target;
}

Array Gauge::offset_from(Array solution, Array v) {
  const Array offset = workspace_.scratch(v.rows, 0);
  workspace_.assign(offset, {v, {-1, solution}});
  return offset;
}

void Gauge::add_form(Array totals, double scale, const Map& form, Array offset) {
  if (form.form == problem::Operator::Form::scalar) {
    return workspace_.backend().add_dot(totals, scale * form.shift, offset, offset);
  }
  const Array product = workspace_.scratch(offset.rows, 1);
  workspace_.assign(product, {{form, offset}});
  workspace_.backend().add_dot(totals, scale, offset, product);
}

// The gap is expanded around the solution, so a small one is not lost beside a large objective.
void Gauge::add_estimate(const Target& target, Array estimate, bool counts_in_error) {
  if (target.solution.empty() || (!counts_in_error && target.gradient.empty())) return;
  const Array offset = offset_from(target.solution, estimate);
  if (counts_in_error) add_form(error_, 1, {}, offset);
  if (target.gradient.empty()) return;
  add_form(objective_gap_, 0.5, target.hessian, offset);
  workspace_.backend().add_dot(objective_gap_, 1, offset, target.gradient);
}

void Gauge::measure(Algorithm& algorithm) {
  for (const Array totals : {error_, g_norm_error_, residual_}) workspace_.assign(totals, {});
  workspace_.assign(objective_gap_, {gap_origin_});

  const Estimates estimates = algorithm.estimates();
  add_estimate(x_, estimates.x, true);
  add_estimate(y_, estimates.y, !one_estimate_);
  if (penalty_)
    workspace_.backend().add_penalty(objective_gap_, *penalty_, one_estimate_ ? estimates.x : estimates.y);

  const Iterates u = algorithm.iterates();
  const Array residual = workspace_.scratch(a_.entries.empty() ? u.x.rows : a_.entries.rows, 0);
  workspace_.assign(residual, {{a_, u.x}, {b_, u.y}, {-1, right_side_}});
  add_form(residual_, 1, {}, residual);
  if (lambda_solution_.empty()) return;
  add_form(g_norm_error_, 1, x_.weight, offset_from(x_.solution, u.x));
  if (!y_.weight.is_zero()) add_form(g_norm_error_, 1, y_.weight, offset_from(y_.solution, u.y));
  if (!u.lambda.empty())
    add_form(g_norm_error_, multiplier_weight_, {}, offset_from(lambda_solution_, u.lambda));
}

std::vector<Observation> Gauge::observe(Algorithm& algorithm) {
  measure(algorithm);
  workspace_.combine(strain_, {{1, error_, per_error_}, {1, residual_, per_residual_}});
  workspace_.combine(strain_so_far_, {{1, strain_so_far_}, {1, strain_}});
  workspace_.combine(strain_, {{1, strain_}, {kAbsurdStrain / kHopelessStrain, strain_so_far_}});

  const auto moments = [&](Array values, double limit) {
    std::vector<kernels::Moments> out(workspace_.batch().variants);
    workspace_.backend().moments(values, limit, out);
    workspace_.backend().wait();
    return out;
  };
  const auto error = moments(error_, kLargestSquarable);
  const auto g_norm_error = moments(g_norm_error_, kLargestSquarable);
  const auto objective_gap = moments(objective_gap_, kLargestSquarable);
  const auto residual = moments(residual_, kLargestSquarable);
  const auto strain = moments(strain_, kAbsurdStrain);
  const auto strain_so_far = moments(strain_so_far_, kHopelessStrain);
  std::vector<Observation> observations;
  for (std::size_t v = 0; v < error.size(); ++v) {
    observations.push_back({0, error[v], g_norm_error[v], objective_gap[v], residual[v], strain[v].beyond,
                            strain_so_far[v].beyond});
  }
  return observations;
}

std::vector<double> Gauge::errors() {
  std::vector<double> errors = workspace_.read(error_);
  const std::vector<double> strains = workspace_.read(strain_so_far_);
  for (std::size_t member = 0; member < errors.size(); ++member) {
    if (!(strains[member] <= kHopelessStrain)) errors[member] = HUGE_VAL;
  }
  return errors;
}

}  // namespace siadmm::solver
