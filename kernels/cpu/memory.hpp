#pragma once

#include <cstddef>
#include <memory>

namespace siadmm::kernels::cpu {

struct FreeAligned {
  void operator()(void* memory) const;
};

using AlignedMemory = std::unique_ptr<void, FreeAligned>;

/// Zeros that start on a cache line, in huge pages if they are many and the system has them.
AlignedMemory aligned_zeros(std::size_t bytes);

}  // namespace siadmm::kernels::cpu
