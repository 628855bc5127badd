// Code that loads cuSPARSE at run time gets the double's.
#pragma once

#include <cuda_runtime.h>
#include <dlfcn.h>

#include_next <cusparse.h>

namespace siadmm::simt {

void* open_sparse_library(const char* path, int flags);
void* find_sparse_symbol(void* library, const char* name);

}  // namespace siadmm::simt

#define dlopen siadmm::simt::open_sparse_library
#define dlsym siadmm::simt::find_sparse_symbol
