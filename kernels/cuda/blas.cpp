#include "kernels/cuda/blas.hpp"

#include <cublas_v2.h>

#include <string>

#include "kernels/cuda/library.hpp"

namespace siadmm::kernels::cuda {
namespace {

struct Cublas : Library {
  Cublas() : Library("cuBLAS", "libcublas.so." + std::to_string(CUBLAS_VER_MAJOR), "dense matrices") {}

  decltype(cublasCreate_v2)* create = find<decltype(cublasCreate_v2)>("cublasCreate_v2");
  decltype(cublasDestroy_v2)* destroy = find<decltype(cublasDestroy_v2)>("cublasDestroy_v2");
  decltype(cublasSetStream_v2)* set_stream = find<decltype(cublasSetStream_v2)>("cublasSetStream_v2");
  decltype(cublasDgemm_v2_64)* dgemm = find<decltype(cublasDgemm_v2_64)>("cublasDgemm_v2_64");
  decltype(cublasGetStatusName)* name_of = find<decltype(cublasGetStatusName)>("cublasGetStatusName");
};

const Cublas& cublas() {
  static const Cublas functions;
  return functions;
}

void check_blas(cublasStatus_t status, const std::string& doing) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  if (status == CUBLAS_STATUS_ALLOC_FAILED) check(cudaErrorMemoryAllocation, doing);
  cublas().fail(cublas().name_of(status), doing);
}

}  // namespace

Blas::Blas() { check_blas(cublas().create(&handle_), "starting cuBLAS"); }

// NOLINTNEXTLINE(bugprone-exception-escape): the constructor has loaded the library
Blas::~Blas() { cublas().destroy(handle_); }

// A new handle would use the legacy stream, and reads its scalars from the host. With beta = 0, out is not
// read.
void Blas::multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) const {
  const double beta = add ? 1 : 0;
  check_blas(cublas().set_stream(handle_, cudaStreamPerThread), "choosing a stream");
  check_blas(
      cublas().dgemm(handle_, transposed ? CUBLAS_OP_T : CUBLAS_OP_N, CUBLAS_OP_N, out.rows, out.cols,
                     in.rows, &scale, matrix.data, matrix.rows, in.data, in.rows, &beta, out.data, out.rows),
      "multiplying matrices");
}

}  // namespace siadmm::kernels::cuda
