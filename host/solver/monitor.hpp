#pragma once

#include <functional>

namespace siadmm::solver {

/// Told the share of the work that is done. Returning false interrupts it.
using Monitor = std::function<bool(double fraction)>;

}  // namespace siadmm::solver
