#include "solver/feasibility.hpp"

#include "problem/check/proofs.hpp"
#include "solver/adaptive/solver.hpp"
#include "solver/newton/newton.hpp"

namespace siadmm::solver {

namespace {

constexpr double kLoose = 1e-9;

/// For losses that are not quadratic, and so may flatten out.
bool may_lack_a_minimiser(const problem::Model& model) {
  const problem::Statement& stated = model.stated();
  const problem::Penalty* g = model.penalty();
  if (g != nullptr && g->is_custom() && !stated.f.has_ridge()) return true;
  const bool holds_x = g != nullptr && g->can().makes_zeros && g->l1.minCoeff() > 0 &&
                       (stated.y_copies_x || model.constraint().x.full_column_rank());
  return stated.has_linear_term() ||
         (!holds_x && (problem::check::may_be_separable(stated.f) ||
                       (stated.g && problem::check::may_be_separable(*stated.g))));
}

}  // namespace

std::string require_an_answer(const problem::Model& model) {
  if (!model.can().is_quadratic && model.can().has_known_solution && may_lack_a_minimiser(model)) {
    const std::unique_ptr<DirectSolver> method = newton::make_solver(model, kLoose);
    method->proceed({});
    return method->is_accepted() ? "" : plan::Newton::explain_failure(model, method->find_violation());
  }
  const problem::Penalty* g = model.penalty();
  const bool is_custom = g != nullptr && g->is_custom();
  const bool may_be_unbounded =
      (is_custom || model.stated().has_linear_term()) && model.can().is_quadratic && model.f().mu == 0;
  // Where y is free, only rows can contradict each other, and the model has seen to those.
  const bool may_be_infeasible = g != nullptr && !g->can().makes_zeros && !model.constraint().x.full_row_rank;
  if (!may_be_unbounded && !may_be_infeasible) return {};
  const problem::Model searched = model.can().is_quadratic ? model : model.for_feasibility();
  adaptive::Solver solver(searched, kLoose);
  solver.proceed({});
  if (!is_custom || solver.is_accepted()) return {};
  return plan::Adaptive::explain_failure(model, solver.find_violation());
}

}  // namespace siadmm::solver
