#pragma once

#include <functional>

#include "solver/adaptive/linear_system.hpp"

namespace siadmm::solver::adaptive {

/// Returning false interrupts the work.
using GoesOn = std::function<bool()>;

struct Polished {
  Iterate point;
  int newton_steps = 0;
  bool solved = false;  // if not, only z has moved
};

/// One iteration of the proximal method of multipliers: Newton's method minimises the augmented Lagrangian
/// plus sigma |z - z0|^2 / 2, and then u is updated. The first step keeps the point's active set. If that set
/// is right, it is the only step, and a large rho makes it a solve of the KKT equations that each repeat
/// refines.
struct Polish {
  /// Empty if it is interrupted.
  std::optional<Polished> operator()(const Iterate& start, int most_steps, const GoesOn& goes_on) const;

  const StandardForm& form;
  const ResidualMeter& meter;
  LinearSystem& system;
  double rho;
  double sigma;
};

}  // namespace siadmm::solver::adaptive
