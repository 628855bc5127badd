// The table of settings. The flags, Python's keywords and their stubs, JSON and checkpoints are made from it.
#pragma once

#include <span>

#include "options/field.hpp"

namespace siadmm::options {

/// The commands that take a setting, as a set of bits.
enum Commands : unsigned {
  kRun = 1,
  kSweep = 2,
  kCompare = 4,
  kReproduce = 8,
  kFit = 16,
  kStudies = kRun | kSweep | kCompare,
  kEveryCommand = kStudies | kReproduce | kFit,
};

/// Where the help lists it.
enum class Section { problem, method, budget, machine };

/// The numbers that a setting may take whatever the problem, and that rule in words.
struct Range {
  bool (*holds)(double) = nullptr;
  const char* rule = nullptr;
};

template <class Owner>
struct Setting {
  const char* name;  // the keyword and the JSON key; the flag has - for _
  Field<Owner> field;
  Section section;
  unsigned commands;
  const char* help;
  Range range = {};
  const char* help_when_off = nullptr;  // of a switch's --no- flag, if it has one
  const char* alias = nullptr;          // a second flag
  /// What a stored file that lacks the setting was run with. Left empty, it means that the setting was not
  /// given, so that the defaults which the file was written under chose it.
  Value if_absent = {};
  bool changes_results = true;  // if not, it may change when a run is resumed
};

std::span<const Setting<Settings>> solver_settings();
std::span<const Setting<Instance>> instance_settings();

/// Null if the table has no such row.
template <class Owner>
const Setting<Owner>* find(std::span<const Setting<Owner>> table, std::string_view name) {
  const auto found = std::ranges::find(table, name, &Setting<Owner>::name);
  return found == table.end() ? nullptr : &*found;
}

/// Sets the field, and notes that the caller gave it.
void give(Settings& settings, const Setting<Settings>& setting, const Value& value);
inline void give(Instance& instance, const Setting<Instance>& setting, const Value& value) {
  setting.field.set(instance, value);
}

/// Whether the caller gave the setting of this name, or changed it from its default.
bool is_given(const Settings& settings, std::string_view name);

/// The names in Settings::ignored.
std::vector<std::string> ignored_in(const Settings& settings);
/// Puts the setting back as if it had not been given.
void withdraw(Settings& settings, std::string_view name);

/// Withdraws each ignored setting that has its default value, as a sweep lists those that it was not given.
void withdraw_ignored_defaults(Settings& settings);
/// Each setting that was not given takes its value from `fallback`, such as a problem file's [solver] table.
void fall_back_on(const Settings& fallback, Settings& settings);

/// Settings::tol, with the default as the round number that it stands for.
double tolerance_of(const Settings& settings);

/// Refuses a setting that is wrong whatever the problem, with its name, its value and the rule.
void check(const Settings& settings);
void check(const Instance& instance);

/// "--ball has no effect: " and the reason.
std::string no_effect_warning(const std::string& name, const std::string& reason);

}  // namespace siadmm::options
