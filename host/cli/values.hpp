// Reads the values of flags. What does not parse is refused with the flag, the value and the rule.
#pragma once

#include <algorithm>
#include <cstdint>

#include "cli/command.hpp"
#include "names.hpp"
#include "siadmm/table.hpp"

namespace siadmm::cli {

[[noreturn]] void refuse(const Argument& argument, const std::string& rule);

double to_real(const Argument& argument);

/// A whole number below 2^64, which may be written as 1e6.
std::uint64_t to_count(const Argument& argument);
int to_small_count(const Argument& argument);

/// The comma-separated items of a value.
std::vector<Argument> to_items(const Argument& argument);

/// Numbers, and FROM:TO:COUNT for log-spaced ones, without repeats.
std::vector<double> to_reals(const Argument& argument);
std::vector<std::uint64_t> to_counts(const Argument& argument);
/// FROM:TO, for every whole number from one to the other.
std::vector<std::uint64_t> to_run_of_counts(const Argument& argument);

/// A number, a list of numbers, or the name of a file of them. Guesses about the file are told at once.
Matrix to_point(const Argument& argument, const TableOptions& reading);

template <class Enum>
std::string choices_of() {
  std::string choices;
  for (const char* name : names(Enum{})) choices += (choices.empty() ? "" : "|") + std::string(name);
  return choices;
}

template <class Enum>
Enum to_enum(const Argument& argument) {
  const std::optional<Enum> found = enumerator_named<Enum>(argument.text);
  if (!found) refuse(argument, "one of " + choices_of<Enum>());
  return *found;
}

template <class Value>
std::vector<Value> without_repeats(const std::vector<Value>& values) {
  std::vector<Value> distinct;
  for (const Value& value : values) {
    if (std::ranges::count(distinct, value) == 0) distinct.push_back(value);
  }
  return distinct;
}

}  // namespace siadmm::cli
