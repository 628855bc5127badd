#include "solver/methods.hpp"

#include "solver/admm.hpp"
#include "solver/baselines.hpp"

namespace siadmm::solver {
namespace {

std::unique_ptr<Algorithm> make_admm(Workspace& workspace, const Job& job,
                                     const std::optional<kernels::Penalty>& penalty) {
  const problem::Model& model = job.model();
  const Plan& plan = job.plan;
  const AdmmParameters parameters{.rho = plan.rho(),
                                  .gamma = plan.settings.gamma,
                                  .p = plan.block(Side::x).proximal,
                                  .q = plan.block(Side::y).proximal,
                                  .averaged = plan.settings.estimate == Estimate::average,
                                  .y_is_prox = penalty.has_value()};
  auto x_step = make_smooth_step(workspace, model.f(), plan, Side::x);
  auto y_step = penalty ? std::make_unique<ProxStep>(workspace, *penalty, plan.block(Side::y).h,
                                                     model.penalty()->custom)
                        : make_smooth_step(workspace, *model.g(), plan, Side::y);
  return std::make_unique<Admm>(workspace, model.constraint(), parameters, std::move(x_step),
                                std::move(y_step));
}

}  // namespace

std::optional<kernels::Penalty> upload_penalty(Workspace& workspace, const Job& job) {
  const problem::Penalty* penalty = job.model().penalty();
  if (penalty == nullptr) return {};
  kernels::Penalty uploaded = penalty->placed([&](const problem::Vector& v) { return workspace.upload(v); });
  problem::Dense l1(penalty->l1.size(), job.variants.size());
  for (Index v = 0; v < l1.cols(); ++v) l1.col(v) = job.variants[v].penalty()->l1;
  uploaded.l1 = workspace.upload(l1);
  return uploaded;
}

std::unique_ptr<Algorithm> make_algorithm(Workspace& workspace, const Job& job,
                                          const std::optional<kernels::Penalty>& penalty) {
  switch (job.plan.settings.method) {
    case Method::sadm0:
    case Method::sadm0_avg:
    case Method::sadm1:
      return make_sadm(workspace, job, *penalty);
    case Method::dsa:
      return make_dsa(workspace, job);
    case Method::si_admm:
    case Method::exact:
      break;
  }
  return make_admm(workspace, job, penalty);
}

}  // namespace siadmm::solver
