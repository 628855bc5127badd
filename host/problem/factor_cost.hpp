#pragma once

#include "problem/statement.hpp"

namespace siadmm::problem {

/// About how long the adaptive method, or Newton's method on top of it, would spend on one core in forming
/// and factoring matrices. It is found from where the non-zeros are, and factors nothing. Beyond some minutes
/// it only says that it is that long.
double seconds_by_factors(const Statement& stated);

/// An exact solve that takes longer than this is not begun unasked. Each of its factorisations would take
/// about a second, in which Ctrl-C goes unheard.
inline constexpr double kLongestExactSolve = 60;
/// One that takes less is not worth a word.
inline constexpr double kBriefExactSolve = 0.5;

}  // namespace siadmm::problem
