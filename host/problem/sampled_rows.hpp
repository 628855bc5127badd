// A table as the steps that remember slopes see it.
#pragma once

#include "kernels/saga_table.hpp"
#include "problem/statement.hpp"

namespace siadmm::problem {

struct SampledRows {
  explicit SampledRows(const StatedLoss& loss);

  kernels::SagaTable table;
  /// Beside an intercept, a column that is mostly non-zeros is centred, since a large mean would make it
  /// nearly the intercept's own. These multiples of the intercept's column were taken off. Empty if none was.
  Vector offsets;
};

/// Of a row, and at least 1.
double mean_non_zeros(const StatedLoss& loss);

/// The sizes of the features that those steps should see as 1. A feature is measured by its non-zeros, so
/// indicators are all alike, and the ridge counts as a part of it, so that a tiny one is not blown up.
Vector sizes_for_steps(const StatedLoss& loss);

}  // namespace siadmm::problem
