// Proofs of what a problem lacks: a feasible point, a least value, or a single minimiser. None rests on how
// long a run has taken.
#pragma once

#include <optional>
#include <string>

#include "solver/adaptive/linear_system.hpp"

namespace siadmm::solver::adaptive {

/// Farkas's: a combination of rows in which z cancels and which no w can meet. The multiplier's last move is
/// the candidate. If it is one, this says which rows.
std::optional<std::string> prove_infeasible(const StandardForm& form, const Iterate& point,
                                            const Vector& u_move);

/// A ray on which the losses are flat and a custom penalty falls for ever. The last move of z is the
/// candidate. Nothing else can be unbounded, as squared losses and the built-in penalties are never negative.
std::optional<std::string> prove_unbounded(const StandardForm& form, const Iterate& point,
                                           const Vector& z_move);

/// Whether the losses alone leave one minimiser, as far as their diagonals show.
bool is_plainly_unique(const StandardForm& form);

/// Looks for a direction from a solution in which nothing changes. Empty if a custom penalty would decide.
std::optional<bool> is_unique(const StandardForm& form, const Iterate& solution, double size,
                              LinearSystem& system);

}  // namespace siadmm::solver::adaptive
