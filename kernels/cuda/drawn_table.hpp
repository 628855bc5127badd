#pragma once

#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda {

std::unique_ptr<DrawnTable> draw_table_on(const Device& device, const Batch& batch,
                                          const GaussianSource& source, std::uint64_t subsequence);

}  // namespace siadmm::kernels::cuda
