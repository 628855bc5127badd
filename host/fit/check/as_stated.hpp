#pragma once

#include <optional>

#include "fit/input.hpp"
#include "problem/operator.hpp"

namespace siadmm::fitting {

/// Holds a fit against the user's own cells, with residuals in extended precision, and so against the
/// centring and scaling too. No change of one coefficient may lower the objective by more than the fit's gap.
/// Returns what is wrong, if anything is.
///
/// `scales` are FitResult's. `factors` are what the options multiply each coefficient by in the penalty.
std::optional<std::string> find_fault(const Input& input, const FitOptions& options, const Fit& fit,
                                      std::span<const double> scales, const problem::Vector& factors);

}  // namespace siadmm::fitting
