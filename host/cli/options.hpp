// The options that several subcommands share.
#pragma once

#include "cli/values.hpp"
#include "io/output_directory.hpp"
#include "siadmm/settings.hpp"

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
};

/// The preset and its choices, but for the method and rho, which a sweep takes as lists.
OptionGroup tuning_options(Settings& settings);
/// The budget and the streams, but for the number of replications.
OptionGroup budget_options(Settings& settings);
OptionGroup machine_options(Settings& settings, bool with_backend = true);
OptionGroup output_options(OutputFlags& output, bool resumable);

}  // namespace siadmm::cli
