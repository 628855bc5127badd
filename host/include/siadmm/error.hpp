#pragma once

#include <stdexcept>

#include "siadmm/export.hpp"

namespace siadmm {

/// The problem, a setting or an input file breaks a rule. The message names the value and the rule.
class SIADMM_API InvalidInput : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The machine could not do what was asked: no such back end, too little memory, a full disk.
class SIADMM_API MachineError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The message of the MachineError that stands for std::bad_alloc.
inline constexpr const char* kOutOfMemory = "out of memory; use fewer replications, or a smaller problem";

}  // namespace siadmm
