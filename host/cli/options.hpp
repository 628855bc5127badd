// The options that several subcommands share.
#pragma once

#include "cli/values.hpp"
#include "io/output_directory.hpp"
#include "options/settings.hpp"
#include "siadmm/sweep.hpp"

namespace siadmm::cli {

template <class Field>
Option real_option(std::string name, std::string help, Field& field) {
  return {std::move(name), "X", std::move(help), [&field](const Argument& a) { field = to_real(a); }};
}

template <class Field>
Option count_option(std::string name, std::string help, Field& field) {
  return {std::move(name), "N", std::move(help), [&field](const Argument& a) { field = to_count(a); }};
}

template <class Enum, class Field>
Option enum_option(std::string name, std::string help, Field& field) {
  return {std::move(name), choices_of<Enum>(), std::move(help),
          [&field](const Argument& a) { field = to_enum<Enum>(a); }};
}

inline Option text_option(std::string name, std::string value, std::string help, std::string& field) {
  return {std::move(name), std::move(value), std::move(help), [&field](const Argument& a) {
            if (a.text.empty()) refuse(a, "more than an empty string");
            field = a.text;
          }};
}

template <class Field>
Option switch_option(std::string name, std::string help, Field& field, bool value = true) {
  return {std::move(name), "", std::move(help),
          [&field, value](const Argument& /*unused*/) { field = value; }};
}

struct OutputFlags {
  io::OutputOptions files;
  double checkpoint_seconds = 10;
  bool json = false;
  bool quiet = false;
  bool alone = false;
};

/// The flags of the table of settings that a command takes, in the groups of its help. With a grid, a setting
/// that is an axis takes a list and writes it there.
std::vector<OptionGroup> setting_options(options::Commands command, Settings& settings, Grid* grid = nullptr);
OptionGroup instance_options(Instance& instance, Grid* grid = nullptr);

/// The group of that section, among those of setting_options().
std::vector<Option>& options_in(std::vector<OptionGroup>& groups, options::Section section);

OptionGroup output_options(OutputFlags& output, bool resumable);

}  // namespace siadmm::cli
