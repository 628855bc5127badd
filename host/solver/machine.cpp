#include "solver/machine.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <thread>

#include "siadmm/error.hpp"

namespace siadmm::solver {

Machine choose_machine(const Settings& settings, bool needs_callbacks) {
  const bool automatic = settings.backend == "auto";
  std::string known = "auto";
  for (const kernels::Provider& provider : kernels::providers()) {
    known += fmt::format(", {}", provider.name);
    if (!automatic && settings.backend != provider.name) continue;
    if (needs_callbacks && !provider.runs_callbacks) {
      if (automatic) continue;
      throw InvalidInput(fmt::format("--backend {}: cannot call a custom loss; use cpu", provider.name));
    }
    kernels::Hardware hardware = provider.probe(settings.device);
    if (hardware.available) {
      return {&provider,
              std::move(hardware),
              {settings.threads > 0 ? settings.threads : available_cores(), settings.device}};
    }
    // Only a missing accelerator is passed over: falling from cpu to reference would hide a mistake.
    if (!automatic || provider.runs_callbacks) {
      throw MachineError(
          fmt::format("the {} back end is not available: {}", provider.name, hardware.description));
    }
  }
  throw InvalidInput(fmt::format("--backend {}: must be one of {}", settings.backend, known));
}

void rethrow_as_public() try { throw; } catch (const kernels::BackendError& error) {
  throw MachineError(error.what());
} catch (const std::bad_alloc&) {
  throw MachineError(kOutOfMemory);
}

}  // namespace siadmm::solver

namespace siadmm {

std::vector<BackendInfo> backends() {
  std::vector<BackendInfo> all;
  for (const kernels::Provider& provider : kernels::providers()) {
    const kernels::Hardware first = provider.probe(0);
    all.push_back({provider.name, {}, first.available ? "" : first.description});
    for (int device = 0; first.available && device < first.devices; ++device) {
      const kernels::Hardware hardware = provider.probe(device);
      all.back().devices.push_back({hardware.description, hardware.free_bytes});
    }
  }
  return all;
}

int available_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

}  // namespace siadmm
