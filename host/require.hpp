#pragma once

#include <fmt/core.h>

#include "siadmm/error.hpp"

namespace siadmm {

/// Refuses a setting by its flag, its value and the rule that it breaks.
template <class Value>
void require(bool holds, const char* flag, Value value, const char* rule) {
  if (!holds) throw InvalidInput(fmt::format("--{} {}: must be {}", flag, value, rule));
}

}  // namespace siadmm
