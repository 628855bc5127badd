// From the public name of a loss to its formulas.
#pragma once

#include "kernels/math/loss.hpp"
#include "names.hpp"

namespace siadmm {

static_assert(names(LossKind{}).size() == kernels::kEveryLoss.size());

/// The two lists of kinds are in one order.
inline kernels::LossFunction<double> function_of(LossKind loss, double threshold = 1) {
  return {static_cast<kernels::LossKind>(loss), threshold};
}

inline bool takes_labels(LossKind loss) { return function_of(loss).takes_labels(); }

}  // namespace siadmm
