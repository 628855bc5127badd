#include "solver/range_solver.hpp"

#include "solver/admm.hpp"
#include "solver/baselines.hpp"

namespace siadmm::solver {
namespace {

Workspace open_workspace(const Job& job, Range range) {
  const Settings& s = job.plan.settings;
  const kernels::Batch batch{.seed = s.seed,
                             .first_replication = range.first,
                             .replications = static_cast<Index>(range.count),
                             .variants = std::ssize(job.variants),
                             .study_replications = static_cast<Index>(s.reps),
                             .single_precision = s.precision == Precision::f32,
                             .single_steps = !*s.blocks};
  return {job.machine.open(batch), batch, job.model().longest()};
}

std::unique_ptr<Algorithm> make_algorithm(Workspace& workspace, const Job& job, const Constraint& constraint,
                                          const std::optional<kernels::Penalty>& penalty) {
  const problem::Model& model = job.model();
  const Plan& plan = job.plan;
  if (plan.settings.method == Method::dsa) return make_dsa(workspace, job);
  if (!plan.is_admm()) return make_sadm(workspace, job, *penalty);
  const AdmmParameters parameters{.rho = plan.rho(),
                                  .gamma = plan.settings.gamma,
                                  .p = plan.block(Side::x).proximal,
                                  .q = plan.block(Side::y).proximal,
                                  .averaged = plan.settings.estimate == Estimate::average,
                                  .y_is_prox = penalty.has_value(),
                                  .pooled = plan.pools()};
  auto x_step = make_smooth_step(workspace, model.f(), plan, Side::x);
  auto y_step = penalty ? std::make_unique<ProxStep>(workspace, *penalty, plan.block(Side::y).h,
                                                     model.penalty()->custom)
                        : make_smooth_step(workspace, *model.g(), plan, Side::y);
  return std::make_unique<Admm>(workspace, constraint, parameters, std::move(x_step), std::move(y_step));
}

std::optional<kernels::Penalty> upload_penalty(Workspace& workspace, const Job& job) {
  const problem::Penalty* penalty = job.model().penalty();
  if (penalty == nullptr) return {};
  kernels::Penalty uploaded = penalty->placed([&](const problem::Vector& v) { return workspace.upload(v); });
  problem::Dense l1(penalty->l1.size(), job.variants.size());
  for (Index v = 0; v < l1.cols(); ++v) l1.col(v) = job.variants[v].penalty()->l1;
  uploaded.l1 = workspace.upload(l1);
  return uploaded;
}

}  // namespace

RangeSolver::RangeSolver(const Job& own_job, Range range)
    : job(own_job),
      workspace(open_workspace(job, range)),
      constraint(workspace, job.model().constraint()),
      penalty(upload_penalty(workspace, job)),
      algorithm(make_algorithm(workspace, job, constraint, penalty)),
      budget(job.plan.iterations.size()),
      divergence(workspace, constraint, job.model()),
      driver{workspace.backend(), *algorithm, {&budget, &divergence}} {
  if (job.plan.stops_at_tolerance)
    driver.rules.push_back(&residuals.emplace(workspace, *algorithm, job, divergence.residuals()));
}

bool RangeSolver::proceed(const Monitor& monitor) {
  // An iteration counts for one step more than it has, so that a method without samples advances too.
  const auto work_up_to = [](const Position& p) {
    return static_cast<double>(p.drawn[0] + p.drawn[1] + p.iterations);
  };
  Position end;
  for (const Iteration& iteration : job.plan.iterations) end.pass(iteration);
  double spent = work_up_to(driver.position);
  return driver.run(
      [&](const Position& position) { return job.plan.iterations[position.iterations]; },
      [&](Index steps) { return monitor((spent += static_cast<double>(steps)) / work_up_to(end)); });
}

std::vector<Array> RangeSolver::state() {
  std::vector<Array> arrays = algorithm->state();
  arrays.push_back(divergence.state());
  if (residuals) std::ranges::copy(residuals->state(), std::back_inserter(arrays));
  return arrays;
}

}  // namespace siadmm::solver
