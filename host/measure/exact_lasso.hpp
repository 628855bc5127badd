#pragma once

#include "measure/solution.hpp"

namespace siadmm::measure {

/// With fewer samples for each coordinate, the iteration behind exact_lasso_error() can oscillate.
inline constexpr double kLeastSamplesPerCoordinate = 4;

/// The mean squared distance from x* of a built-in lasso solved exactly on this many fresh samples, in O(n)
/// time whatever their number. NaN if the iteration does not settle.
double exact_lasso_error(const Model& model, const Vector& solution, std::uint64_t samples,
                         std::uint64_t seed);

}  // namespace siadmm::measure
