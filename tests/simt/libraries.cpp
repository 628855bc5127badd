// Code that loads one of the toolkit's libraries at run time gets the double's.
#include <cublas_v2.h>
#include <cuda_runtime.h>
#include <cusparse.h>

#include <string>
#include <string_view>

#include "tests/simt/machine.hpp"

namespace siadmm::simt {

void* open_library(const char* path, int /*flags*/) {
  const auto is = [&](const std::string& name, int version) {
    return std::string_view(path).ends_with(name + ".so." + std::to_string(version));
  };
  if (machine().has_cublas && is("libcublas", CUBLAS_VER_MAJOR))
    return reinterpret_cast<void*>(find_blas_symbol);
  return is("libcusparse", CUSPARSE_VER_MAJOR) ? reinterpret_cast<void*>(find_sparse_symbol) : nullptr;
}

// A library's handle is the function that finds its symbols.
void* find_symbol(void* library, const char* name) {
  return reinterpret_cast<void* (*)(const char*)>(library)(name);
}

}  // namespace siadmm::simt
