#pragma once

#include <cuda_runtime.h>
#include <dlfcn.h>

#include <string>

#include "kernels/cuda/runtime.hpp"
#include "kernels/spelling.hpp"

namespace siadmm::kernels::cuda {

/// One of the CUDA Toolkit's shared libraries. It is loaded when first needed, so that the program starts on
/// any machine, and stays loaded until the process ends.
class Library {
 public:
  /// `name` is as NVIDIA writes it, and `use` says what needs it. The search path comes first, so that a copy
  /// which the process has loaded is shared. `file` must therefore name CUDA's major version, as cuBLAS's
  /// does and cuSPARSE's does not.
  Library(const char* name, const std::string& file, const std::string& use) : name_(name) {
    for (const std::string& path : {file, SIADMM_CUDA_LIBRARY_DIR "/" + file}) {
      if ((handle_ = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL)) != nullptr) return;
    }
    throw BackendError(use + " on the GPU need " + file + ", which could not be loaded; install " + name_ +
                       " and put its directory on LD_LIBRARY_PATH, or use " + spell("backend", "cpu"));
  }

  template <class Function>
  Function* find(const char* symbol) const {
    if (void* found = dlsym(handle_, symbol)) return reinterpret_cast<Function*>(found);
    throw BackendError("the installed " + name_ + " has no " + symbol + "; update it, or use " +
                       spell("backend", "cpu"));
  }

  [[noreturn]] void fail(const std::string& status, const std::string& doing) const {
    throw BackendError(name_ + " failed; check the card and its free memory with nvidia-smi, or use " +
                       spell("backend", "cpu") + " (" + status + " while " + doing + ")");
  }

 private:
  std::string name_;
  void* handle_ = nullptr;
};

}  // namespace siadmm::kernels::cuda
