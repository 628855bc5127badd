// The table of a sweep's axes. Each is a setting that takes a list.
#pragma once

#include "options/settings.hpp"
#include "siadmm/sweep.hpp"

namespace siadmm::options {

struct Axis {
  const char* name;   // of its setting, in either table
  const char* label;  // in figures and in the names of cells
  ListField<Grid> values;
  Field<SweepCell> of_cell;
  bool may_be_logarithmic = true;

  bool varies_in(const Grid& grid) const { return values.get(grid).size() > 1; }
};

/// Among a sweep's cells, a later axis varies faster.
std::span<const Axis> axes();

/// Null if the setting of that name takes no list.
const Axis* find_axis(std::string_view name);

}  // namespace siadmm::options
