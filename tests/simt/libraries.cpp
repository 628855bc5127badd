// Code that loads one of the toolkit's libraries at run time gets the double's.
#include <cublas_v2.h>
#include <cuda_runtime.h>

#include <string>
#include <string_view>

#include "tests/simt/machine.hpp"

namespace siadmm::simt {

void* open_library(const char* path, int /*flags*/) {
  const bool is_cublas = std::string_view(path).ends_with("libcublas.so." + std::to_string(CUBLAS_VER_MAJOR));
  return machine().has_cublas && is_cublas ? reinterpret_cast<void*>(find_blas_symbol) : nullptr;
}

// A library's handle is the function that finds its symbols.
void* find_symbol(void* library, const char* name) {
  return reinterpret_cast<void* (*)(const char*)>(library)(name);
}

}  // namespace siadmm::simt
