#include "kernels/cpu/memory.hpp"

#include <hwy/aligned_allocator.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>

namespace siadmm::kernels::cpu {

void FreeAligned::operator()(void* memory) const { hwy::FreeAlignedBytes(memory, nullptr, nullptr); }

AlignedMemory aligned_zeros(std::size_t bytes) {
  AlignedMemory memory(hwy::AllocateAlignedBytes(std::max<std::size_t>(bytes, 1), nullptr, nullptr));
  if (!memory) throw std::bad_alloc();
  // A block of steps visits every variant's column in turn, which is more small pages than a core remembers.
  constexpr std::size_t kHugePage = 2 << 20;
  void* inside = memory.get();
  if (std::size_t left = bytes; std::align(kHugePage, kHugePage, inside, left) != nullptr)
    madvise(inside, left / kHugePage * kHugePage, MADV_HUGEPAGE);  // only advice, so it may fail
  std::memset(memory.get(), 0, bytes);
  return memory;
}

}  // namespace siadmm::kernels::cpu
