#include <array>

#include "kernels/backend.hpp"
#include "kernels/cpu/backend.hpp"
#include "kernels/cuda/backend.hpp"
#include "kernels/reference/backend.hpp"

namespace siadmm::kernels {

std::span<const Provider> providers() {
  static constexpr std::array kProviders{
      Provider{"cuda", false, cuda::probe, cuda::open, cuda::count_devices},
      Provider{"cpu", true, cpu::probe, cpu::open},
      Provider{"reference", true, reference::probe, reference::open},
  };
  return kProviders;
}

void select_instruction_set() { cpu::probe(0); }

}  // namespace siadmm::kernels
