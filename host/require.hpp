// Refusing a setting. The error carries the setting's name, and its message begins with that name.
#pragma once

#include <fmt/core.h>

#include "kernels/spelling.hpp"
#include "siadmm/error.hpp"

namespace siadmm {

template <class Number>
requires std::is_arithmetic_v<Number> std::string spell(const std::string& name, Number value) {
  return spell(name, fmt::format("{}", value));
}

/// The message is like "--method dsa: is for regression only".
template <class Value>
[[noreturn]] void refuse_value(const std::string& name, const Value& value, const std::string& cause) {
  throw InvalidInput(name, spell(name, value) + ": " + cause);
}

[[noreturn]] inline void refuse_switch(const std::string& name, const std::string& cause) {
  throw InvalidInput(name, spell_switch(name) + ": " + cause);
}

/// For a setting whose value is not worth repeating, such as a list.
[[noreturn]] inline void refuse_setting(const std::string& name, const std::string& cause) {
  throw InvalidInput(name, spell(name) + ": " + cause);
}

template <class Value>
void require(bool holds, const char* name, const Value& value, const std::string& rule) {
  if (!holds) refuse_value(name, value, "must be " + rule);
}

}  // namespace siadmm
