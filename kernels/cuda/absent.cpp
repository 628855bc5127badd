// Stands in for the CUDA back end in a build without the toolkit.
#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/presence.hpp"

namespace siadmm::kernels::cuda {

int count_devices() { return 0; }

Hardware probe(int /*device*/) {
  return {
      .description = "this build has no CUDA; with the CUDA Toolkit, 12.0 or later, scripts/build adds it",
      .present = card_seems_present()};
}

std::unique_ptr<Backend> open(const Batch& /*batch*/, const Placement& placement) {
  throw BackendError(probe(placement.device).description);
}

}  // namespace siadmm::kernels::cuda
