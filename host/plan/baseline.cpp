#include "plan/baseline.hpp"

#include "plan/schedule.hpp"
#include "plan/splitting.hpp"

namespace siadmm::plan {

void plan_beside_si_admm(Plan& plan, Estimate estimate) {
  Settings& s = plan.record;
  count_budget_in_samples(plan.model(), s);
  plan.splitting = make_splitting(plan.model(), s, plan.warnings);
  fill_in_budget(plan.model(), s);

  // The setting has no effect here, but a result lists it.
  plan.estimate = estimate;
  s.estimate = s.estimate.value_or(s.preset == Preset::paper ? Estimate::last : estimate);
  if (s.estimate == Estimate::pooled) s.estimate = Estimate::last;

  if (!s.outer) return;
  schedule_inner_loops(plan);
  s.samples = std::exchange(plan.iterations, {}).back().spent.samples;
  s.outer.reset();
}

}  // namespace siadmm::plan
