// The cuSPARSE calls that the back end looks up, with the checks that the library documents.
#include <cuda_runtime.h>
#include <cusparse.h>

#include <map>
#include <string_view>

#include "tests/simt/machine.hpp"
#include "tests/simt/memory.hpp"

struct cusparseContext {};

struct cusparseSpMatDescr {
  int64_t rows;
  int64_t cols;
  const int* starts;
  const int* columns;
  const double* values;
};

struct cusparseDnMatDescr {
  int64_t rows;
  int64_t cols;
  int64_t leading;
  double* values;
};

namespace siadmm::simt {
namespace {

constexpr std::size_t kSparseWorkBytes = 64;

cusparseStatus_t create_sparse_handle(cusparseHandle_t* handle) {
  if (enter_call() != cudaSuccess) return CUSPARSE_STATUS_ALLOC_FAILED;
  *handle = new cusparseContext;
  ++machine().counts.allocations;
  return CUSPARSE_STATUS_SUCCESS;
}

template <class Pointer>
cusparseStatus_t destroy_sparse_object(Pointer object) {
  delete object;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t create_csr(cusparseSpMatDescr_t* made, int64_t rows, int64_t cols, int64_t entries,
                            void* starts, void* columns, void* values, cusparseIndexType_t start_type,
                            cusparseIndexType_t column_type, cusparseIndexBase_t base, cudaDataType type) {
  if (start_type != CUSPARSE_INDEX_32I || column_type != CUSPARSE_INDEX_32I ||
      base != CUSPARSE_INDEX_BASE_ZERO || type != CUDA_R_64F)
    return CUSPARSE_STATUS_NOT_SUPPORTED;
  if (!on_device(starts, (rows + 1) * sizeof(int)) ||
      (entries > 0 &&
       !(on_device(columns, entries * sizeof(int)) && on_device(values, entries * sizeof(double)))))
    return CUSPARSE_STATUS_INVALID_VALUE;
  *made = new cusparseSpMatDescr{rows, cols, static_cast<int*>(starts), static_cast<int*>(columns),
                                 static_cast<double*>(values)};
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t create_dense(cusparseDnMatDescr_t* made, int64_t rows, int64_t cols, int64_t leading,
                              void* values, cudaDataType type, cusparseOrder_t order) {
  if (type != CUDA_R_64F || order != CUSPARSE_ORDER_COL) return CUSPARSE_STATUS_NOT_SUPPORTED;
  if (leading < rows || !on_device(values, (leading * (cols - 1) + rows) * sizeof(double)))
    return CUSPARSE_STATUS_INVALID_VALUE;
  *made = new cusparseDnMatDescr{rows, cols, leading, static_cast<double*>(values)};
  return CUSPARSE_STATUS_SUCCESS;
}

enum class SparseCall : std::uint8_t { size, preprocess, multiply };

/// The three calls of a product take the same arguments, but for the last.
template <SparseCall kCall, class Last>
cusparseStatus_t sparse_product(cusparseHandle_t handle, cusparseOperation_t on_a, cusparseOperation_t on_b,
                                const void* alpha, cusparseConstSpMatDescr_t a, cusparseConstDnMatDescr_t b,
                                const void* beta, cusparseDnMatDescr_t c, cudaDataType type,
                                cusparseSpMMAlg_t /*algorithm*/, Last* last) {
  if (handle == nullptr) return CUSPARSE_STATUS_NOT_INITIALIZED;
  if (enter_call() != cudaSuccess) return CUSPARSE_STATUS_EXECUTION_FAILED;
  if (on_a != CUSPARSE_OPERATION_NON_TRANSPOSE || on_b != CUSPARSE_OPERATION_NON_TRANSPOSE ||
      type != CUDA_R_64F)
    return CUSPARSE_STATUS_NOT_SUPPORTED;
  if (a->cols != b->rows || a->rows != c->rows || b->cols != c->cols || b->values == c->values ||
      on_device(alpha, 1) || on_device(beta, 1))
    return CUSPARSE_STATUS_INVALID_VALUE;
  if constexpr (kCall == SparseCall::size) {
    *last = kSparseWorkBytes;
  } else if (!on_device(last, kSparseWorkBytes)) {
    return CUSPARSE_STATUS_INVALID_VALUE;
  }
  if (kCall != SparseCall::multiply) return CUSPARSE_STATUS_SUCCESS;

  ++machine().counts.launches;
  const DeviceAccess access;
  for (int64_t j = 0; j < c->cols; ++j) {
    for (int64_t i = 0; i < c->rows; ++i) {
      double sum = 0;
      for (int k = a->starts[i]; k < a->starts[i + 1]; ++k)
        sum += a->values[k] * b->values[j * b->leading + a->columns[k]];
      double& out = c->values[j * c->leading + i];
      out = *static_cast<const double*>(alpha) * sum + *static_cast<const double*>(beta) * out;
    }
  }
  return CUSPARSE_STATUS_SUCCESS;
}

const char* sparse_error_name(cusparseStatus_t status) {
  return status == CUSPARSE_STATUS_INVALID_VALUE ? "CUSPARSE_STATUS_INVALID_VALUE"
                                                 : "another cuSPARSE status";
}

/// The stand-in must have the type that the toolkit declares.
template <class Declared>
void* as_declared(Declared* stand_in) {
  return reinterpret_cast<void*>(stand_in);
}

}  // namespace

void* find_sparse_symbol(const char* name) {
  static const std::map<std::string_view, void*> kSymbols{
      {"cusparseCreate", as_declared<decltype(cusparseCreate)>(create_sparse_handle)},
      {"cusparseDestroy", as_declared<decltype(cusparseDestroy)>(destroy_sparse_object)},
      {"cusparseCreateCsr", as_declared<decltype(cusparseCreateCsr)>(create_csr)},
      {"cusparseDestroySpMat", as_declared<decltype(cusparseDestroySpMat)>(destroy_sparse_object)},
      {"cusparseCreateDnMat", as_declared<decltype(cusparseCreateDnMat)>(create_dense)},
      {"cusparseDestroyDnMat", as_declared<decltype(cusparseDestroyDnMat)>(destroy_sparse_object)},
      {"cusparseSpMM_bufferSize",
       as_declared<decltype(cusparseSpMM_bufferSize)>(sparse_product<SparseCall::size>)},
      {"cusparseSpMM_preprocess",
       as_declared<decltype(cusparseSpMM_preprocess)>(sparse_product<SparseCall::preprocess>)},
      {"cusparseSpMM", as_declared<decltype(cusparseSpMM)>(sparse_product<SparseCall::multiply>)},
      {"cusparseGetErrorName", as_declared<decltype(cusparseGetErrorName)>(sparse_error_name)}};
  const auto found = kSymbols.find(name);
  return found == kSymbols.end() ? nullptr : found->second;
}

}  // namespace siadmm::simt
