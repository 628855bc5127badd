#pragma once

#include "kernels/backend.hpp"

namespace siadmm::kernels::cuda {

int count_devices();
Hardware probe(int device);
std::unique_ptr<Backend> open(const Batch& batch, const Placement& placement);

}  // namespace siadmm::kernels::cuda
