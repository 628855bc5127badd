// The part of the last check that looks at curvature. Where features are nearly collinear, a gradient can be
// as small as rounding at a point whose objective is far too high. These work by QR, and form no Gram matrix.
#pragma once

#include "problem/check/optimality.hpp"

namespace siadmm::problem::check {

inline constexpr double kFinestShareOfObjective = 1e-7;
/// In multiplications. A larger problem goes without this check.
inline constexpr double kMostWorkOfCurvature = 4e9;

/// About how many multiplications the two functions below take.
double work_of_curvature(const Stated& problem);

/// Takes Newton's step from a point that has passed find_violation(), as far as its active set holds. It is a
/// violation if that lowers the objective by more than `share` of it.
std::optional<Violation> find_lower_objective(const Stated& problem, const Point& point, double share);

/// Whether a table's loss is curved in every direction at all points near v, which is accurate to `tol`. A
/// row that lies at the edge of its curved part does not count.
bool is_strictly_convex_near(const StatedLoss& table, const Vector& v, double tol);

/// Whether the ranks of the losses and of B alone leave one minimiser.
bool has_full_rank(const Stated& problem);

}  // namespace siadmm::problem::check
