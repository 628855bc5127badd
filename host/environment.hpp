#pragma once

#include <cstdlib>
#include <string>

namespace siadmm {

/// Empty if it is not set.
inline std::string text_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value == nullptr ? "" : value;
}

/// The whole number that an environment variable begins with, or -1 if it is not set.
inline int number_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value == nullptr ? -1 : std::atoi(value);
}

}  // namespace siadmm
