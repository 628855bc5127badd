// What each method needs of a problem. Each check refuses by naming what stands in the way.
#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

inline bool has_budget(const Settings& s) { return s.outer || s.samples || s.samples_per_n; }

/// Whether it is the paper's iteration, and not a method that it is compared with.
constexpr bool has_outer_loop(Method method) {
  switch (method) {
    case Method::si_admm:
    case Method::exact:
      return true;
    case Method::sadm0:
    case Method::sadm0_avg:
    case Method::sadm1:
    case Method::dsa:
    case Method::saa:
      break;
  }
  return false;
}

constexpr bool is_sadm(Method method) {
  return method == Method::sadm0 || method == Method::sadm0_avg || method == Method::sadm1;
}

/// Whether the method's every sample is a row of a table that stays sparse. Those steps are in float64.
inline bool steps_on_rows(const problem::Model& model, Method method) {
  const problem::Statement& stated = model.stated();
  return model.has_only_tables() &&
         (is_sadm(method) || (!stated.f.can().is_quadratic && !(stated.g && stated.g->can().is_quadratic)));
}

void check_method(const problem::Model& model, const Settings& settings);
void check_adaptive(const std::vector<problem::Model>& variants, const Settings& settings);
/// The paper's error bound holds only under its assumptions.
void check_bound(const problem::Model& model, const Splitting& splitting, const Settings& settings);

}  // namespace siadmm::plan
