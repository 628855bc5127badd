// The cuBLAS calls that the back end looks up, with the checks that the library documents.
#include <cublas_v2.h>
#include <cuda_runtime.h>

#include <algorithm>
#include <string_view>

#include "tests/simt/machine.hpp"
#include "tests/simt/memory.hpp"

struct cublasContext {
  cudaStream_t stream = nullptr;
};

namespace siadmm::simt {
namespace {

int blas_handles = 0;

/// A column-major operand of `rows` by `cols` after its operation.
struct Operand {
  const double* data;
  int64_t leading;
  bool transposed;
  int64_t rows;
  int64_t cols;

  int64_t stored_rows() const { return transposed ? cols : rows; }
  int64_t stored_cols() const { return transposed ? rows : cols; }
  double operator()(int64_t i, int64_t j) const {
    return transposed ? data[i * leading + j] : data[j * leading + i];
  }

  bool valid() const {
    return rows >= 0 && cols >= 0 && leading >= std::max<int64_t>(1, stored_rows()) &&
           on_device(data, (leading * (stored_cols() - 1) + stored_rows()) * sizeof(double));
  }
};

}  // namespace

int live_blas_handles() { return blas_handles; }

void* find_blas_symbol(const char* name) {
  const std::string_view wanted = name;
  if (wanted == "cublasCreate_v2") return reinterpret_cast<void*>(cublasCreate_v2);
  if (wanted == "cublasDestroy_v2") return reinterpret_cast<void*>(cublasDestroy_v2);
  if (wanted == "cublasSetStream_v2") return reinterpret_cast<void*>(cublasSetStream_v2);
  if (wanted == "cublasDgemm_v2_64") return reinterpret_cast<void*>(cublasDgemm_v2_64);
  if (wanted == "cublasGetStatusName") return reinterpret_cast<void*>(cublasGetStatusName);
  return nullptr;
}

}  // namespace siadmm::simt

namespace simt = siadmm::simt;

cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
  const auto turn = simt::take_turn();
  if (simt::enter_call() != cudaSuccess) return CUBLAS_STATUS_ALLOC_FAILED;
  *handle = new cublasContext;
  ++simt::blas_handles;
  ++simt::machine().counts.allocations;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  const auto turn = simt::take_turn();
  delete handle;
  --simt::blas_handles;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t streamId) {
  handle->stream = streamId;
  return CUBLAS_STATUS_SUCCESS;
}

const char* cublasGetStatusName(cublasStatus_t status) {
  return status == CUBLAS_STATUS_INVALID_VALUE ? "CUBLAS_STATUS_INVALID_VALUE" : "another cuBLAS status";
}

cublasStatus_t cublasDgemm_v2_64(cublasHandle_t handle, cublasOperation_t transa, cublasOperation_t transb,
                                 int64_t m, int64_t n, int64_t k, const double* alpha, const double* A,
                                 int64_t lda, const double* B, int64_t ldb, const double* beta, double* C,
                                 int64_t ldc) {
  const auto turn = simt::take_turn();
  if (handle == nullptr) return CUBLAS_STATUS_NOT_INITIALIZED;
  if (handle->stream != cudaStreamPerThread) return CUBLAS_STATUS_NOT_SUPPORTED;
  if (simt::enter_call() != cudaSuccess) return CUBLAS_STATUS_EXECUTION_FAILED;
  const simt::Operand a{A, lda, transa != CUBLAS_OP_N, m, k};
  const simt::Operand b{B, ldb, transb != CUBLAS_OP_N, k, n};
  const simt::Operand c{C, ldc, false, m, n};
  if (!a.valid() || !b.valid() || !c.valid() || C == A || C == B) return CUBLAS_STATUS_INVALID_VALUE;
  if (simt::on_device(alpha, 1) || simt::on_device(beta, 1)) return CUBLAS_STATUS_INVALID_VALUE;

  ++simt::machine().counts.launches;
  const simt::DeviceAccess access;
  for (int64_t j = 0; j < n; ++j) {
    for (int64_t i = 0; i < m; ++i) {
      double sum = 0;
      for (int64_t l = 0; l < k; ++l) sum += a(i, l) * b(l, j);
      C[j * ldc + i] = *alpha * sum + (*beta == 0 ? 0 : *beta * c(i, j));
    }
  }
  return CUBLAS_STATUS_SUCCESS;
}
