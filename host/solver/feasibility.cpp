#include "solver/feasibility.hpp"

#include "solver/adaptive/solver.hpp"

namespace siadmm::solver {

std::string require_an_answer(const problem::Model& model) {
  constexpr double kLoose = 1e-9;
  const problem::Penalty* g = model.penalty();
  const bool is_custom = g != nullptr && g->is_custom();
  const bool may_be_unbounded =
      (is_custom || model.stated().has_linear_term()) && model.can().is_quadratic && model.f().mu == 0;
  // Where y is free, only rows can contradict each other, and the model has seen to those.
  const bool may_be_infeasible = g != nullptr && !g->can().makes_zeros && !model.constraint().x.full_row_rank;
  if (!may_be_unbounded && !may_be_infeasible) return {};
  const problem::Model searched = model.can().is_quadratic ? model : model.for_feasibility();
  adaptive::Solver solver(searched, kLoose);
  solver.proceed();
  if (!is_custom || solver.current().is_accepted()) return {};
  return adaptive::explain_failure(model, solver.current().find_violation());
}

}  // namespace siadmm::solver
