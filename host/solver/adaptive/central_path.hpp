#pragma once

#include <span>

#include "solver/adaptive/linear_system.hpp"

namespace siadmm::solver::adaptive {

/// Finds the active set where ADMM is slow to, by Mehrotra's interior-point steps, whose number hardly grows
/// with the size or the conditioning. Each row has a variable between two bounds: w for a box, and u for |w|.
/// The other of the two is the upper bound's multiplier less the lower's. Groups and custom rows are beyond
/// it.
class CentralPath {
 public:
  enum class State : std::uint8_t { going, converged, stuck };

  explicit CentralPath(const StandardForm& form);

  bool applies() const { return bounds_ > 0 && form_.groups.empty() && !form_.has_custom_rows; }
  /// Moves w and u well inside their bounds.
  void start(Iterate& point, double size);
  State step(Iterate& point, LinearSystem& system);

  std::vector<std::span<double>> state();

 private:
  /// The upper bounds or the lower ones. One that is absent has a slack of 1 and no multiplier.
  struct Bounds {
    double sign;  // of the slack's change, when the bounded variable rises
    Vector slack;
    Vector multiplier;
  };
  struct Change;
  struct Move;

  bool refines() const { return form_.layout.refines_solves(); }

  bool bounds_w(Index row) const {
    return form_.kinds[row] == RowKind::bounded || form_.kinds[row] == RowKind::free;
  }
  double complementarity() const;
  Change solve(const LinearSystem& system, const Vector& primal, const Vector& dual, const Vector& theta,
               const Vector& drift) const;
  void refine(const LinearSystem& system, const Vector& primal, const Vector& dual, const Vector& theta,
              const Vector& drift, Change& change) const;
  /// Newton's step towards slack * multiplier = aim, for each side.
  Move newton(const LinearSystem& system, const Vector& primal, const Vector& dual, const Vector& theta,
              const std::array<Vector, 2>& aims) const;

  const StandardForm& form_;
  std::array<Bounds, 2> sides_;
  double bounds_ = 0;
  double size_ = 0;
  double softness_ = 0;  // 1 over the stiffest that a row may be
  double short_steps_ = 0;
};

}  // namespace siadmm::solver::adaptive
