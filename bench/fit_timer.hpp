#pragma once

#include <string>

namespace siadmm::bench {

/// The median of some calls of fit_arrays, on a table whose first column is the target, held in Fortran
/// order.
double seconds_to_fit_arrays(const std::string& path, double alpha, int calls);

}  // namespace siadmm::bench
