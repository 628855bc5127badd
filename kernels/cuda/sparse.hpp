#pragma once

#include "kernels/backend.hpp"
#include "kernels/cuda/runtime.hpp"

namespace siadmm::kernels::cuda {

/// A member's product has the same bits on every run, and in a batch of any width.
std::unique_ptr<SparseMatrix> upload_sparse(const Device& device, const SparseRows& rows);

}  // namespace siadmm::kernels::cuda
