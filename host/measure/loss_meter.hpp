#pragma once

#include "measure/solution.hpp"
#include "solver/range_solver.hpp"

namespace siadmm::measure {

/// The objective gap of each member's estimate, for losses that are not quadratic. It takes a pass over a
/// table, or a quadrature, so the host finds it.
std::vector<double> objective_gaps(solver::RangeSolver& solver, Solutions& solutions,
                                   const solver::Snapshot& now);

}  // namespace siadmm::measure
