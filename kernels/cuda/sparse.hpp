#pragma once

#include "kernels/backend.hpp"
#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda {

/// A matrix whose products are cuSPARSE's. The first one loads that library, which only sparse problems need.
std::unique_ptr<SparseMatrix> upload_sparse(const Device& device, const SparseRows& rows);

}  // namespace siadmm::kernels::cuda
