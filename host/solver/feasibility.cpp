#include "solver/feasibility.hpp"

#include "solver/adaptive/solver.hpp"

namespace siadmm::solver {

void require_an_answer(const problem::Model& model) {
  const problem::Penalty* g = model.penalty();
  if (g == nullptr || g->can().makes_zeros) return;  // then only rows can contradict each other
  const bool may_be_unbounded = !g->can().has_known_value && model.can().is_quadratic && model.f().mu == 0;
  if (model.constraint().x.full_row_rank && !may_be_unbounded) return;
  constexpr double kLoose = 1e-9;
  adaptive::Solver(model, kLoose).proceed();
}

}  // namespace siadmm::solver
