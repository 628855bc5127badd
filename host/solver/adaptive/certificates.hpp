// Proofs of what a problem lacks: a feasible point, a least value, or a single minimiser. None rests on how
// long a run has taken.
#pragma once

#include <optional>
#include <string>

#include "solver/adaptive/linear_system.hpp"

namespace siadmm::solver::adaptive {

/// Proposes the multiplier's last move to the last check, as a Farkas certificate. If it passes, this says
/// which rows contradict each other.
std::optional<std::string> prove_infeasible(const StandardForm& form, const Vector& u_move);

/// Proposes the last move of z as a ray on which the objective falls for ever. Only a linear term can make
/// one, as squared losses and the built-in penalties are never negative.
std::optional<std::string> find_ray(const StandardForm& form, const Vector& z_move);

/// Whether the losses alone leave one minimiser, as far as their diagonals show.
bool is_plainly_unique(const StandardForm& form);

/// Looks for a direction from a solution in which nothing changes. Empty if a custom penalty would decide.
std::optional<bool> is_unique(const StandardForm& form, const Iterate& solution, double size,
                              LinearSystem& system);

}  // namespace siadmm::solver::adaptive
