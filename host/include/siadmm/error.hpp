#pragma once

#include <stdexcept>
#include <string>
#include <utility>

#include "siadmm/export.hpp"

namespace siadmm {

/// The problem, a setting or an input file breaks a rule. The message names the value and the rule.
class SIADMM_API InvalidInput : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  InvalidInput(std::string setting, const std::string& message)
      : std::runtime_error(message), setting_(std::move(setting)) {}

  /// The setting at fault, named as its JSON key, such as "samples_per_n". Empty if the fault is elsewhere.
  const std::string& setting() const { return setting_; }

 private:
  std::string setting_;
};

/// The machine could not do what was asked: no such back end, too little memory, a full disk.
class SIADMM_API MachineError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Stands for std::bad_alloc.
class SIADMM_API OutOfMemory : public MachineError {
 public:
  using MachineError::MachineError;
};

/// Its usual message.
inline constexpr const char* kOutOfMemory = "out of memory; use fewer replications, or a smaller problem";

}  // namespace siadmm
