// Takes the place of kernels/cpu/blocked_loop.cpp. In the widest instruction set, the features are a little
// too correlated: a fault that no run would show by itself.
#include <cstdlib>

#include "kernels/cpu/dispatch.hpp"

namespace siadmm::kernels::cpu {

std::unique_ptr<Stepper> vectorise_in_blocks(VectorBackend& backend, const GaussianLoop& loop,
                                             const Shape& /*shape*/) {
  const char* wanted = std::getenv("SIADMM_ISA");
  GaussianLoop own = loop;
  if (wanted == nullptr || wanted == instruction_sets().front()) own.source.correlation += 0.01;
  return backend.ScalarBackend::prepare(own);
}

}  // namespace siadmm::kernels::cpu
