#pragma once

#include <string>

#include "kernels/backend.hpp"
#include "siadmm/backends.hpp"
#include "siadmm/settings.hpp"

namespace siadmm::solver {

/// The back end that the settings ask for, and what it runs on.
struct Machine {
  const kernels::Provider* provider = nullptr;
  kernels::Hardware hardware;
  kernels::Placement placement;

  std::unique_ptr<kernels::Backend> open(const kernels::Batch& batch) const {
    return provider->open(batch, placement);
  }
};

/// `auto` takes the fastest back end present. One that is named and absent is a MachineError, never a
/// fallback.
Machine choose_machine(const Settings& settings, bool needs_callbacks = false);

/// For a catch block at the public API: throws the same again, as one of the public errors if it is ours.
[[noreturn]] void rethrow_as_public();

}  // namespace siadmm::solver
