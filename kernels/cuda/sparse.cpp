#include "kernels/cuda/sparse.hpp"

#include <cusparse.h>

#include <string>

#include "kernels/cuda/library.hpp"

namespace siadmm::kernels::cuda {
namespace {

struct Cusparse : Library {
  Cusparse()
      : Library("cuSPARSE", "libcusparse.so." + std::to_string(CUSPARSE_VER_MAJOR), "sparse matrices") {}

  decltype(cusparseCreate)* create = find<decltype(cusparseCreate)>("cusparseCreate");
  decltype(cusparseDestroy)* destroy = find<decltype(cusparseDestroy)>("cusparseDestroy");
  decltype(cusparseCreateCsr)* create_rows = find<decltype(cusparseCreateCsr)>("cusparseCreateCsr");
  decltype(cusparseDestroySpMat)* destroy_rows = find<decltype(cusparseDestroySpMat)>("cusparseDestroySpMat");
  decltype(cusparseCreateDnMat)* create_dense = find<decltype(cusparseCreateDnMat)>("cusparseCreateDnMat");
  decltype(cusparseDestroyDnMat)* destroy_dense =
      find<decltype(cusparseDestroyDnMat)>("cusparseDestroyDnMat");
  decltype(cusparseSpMM_bufferSize)* work_bytes =
      find<decltype(cusparseSpMM_bufferSize)>("cusparseSpMM_bufferSize");
  decltype(cusparseSpMM_preprocess)* preprocess =
      find<decltype(cusparseSpMM_preprocess)>("cusparseSpMM_preprocess");
  decltype(cusparseSpMM)* multiply = find<decltype(cusparseSpMM)>("cusparseSpMM");
  decltype(cusparseGetErrorName)* name_of = find<decltype(cusparseGetErrorName)>("cusparseGetErrorName");
};

const Cusparse& cusparse() {
  static const Cusparse functions;
  return functions;
}

void check_sparse(cusparseStatus_t status, const std::string& doing) {
  if (status == CUSPARSE_STATUS_SUCCESS) return;
  if (status == CUSPARSE_STATUS_ALLOC_FAILED) check(cudaErrorMemoryAllocation, doing);
  cusparse().fail(cusparse().name_of(status), doing);
}

struct Release {
  void operator()(cusparseHandle_t handle) const { cusparse().destroy(handle); }
  void operator()(cusparseSpMatDescr_t matrix) const { cusparse().destroy_rows(matrix); }
  void operator()(cusparseDnMatDescr_t matrix) const { cusparse().destroy_dense(matrix); }
};

template <class Pointer>
using Owned = std::unique_ptr<std::remove_pointer_t<Pointer>, Release>;

Owned<cusparseDnMatDescr_t> describe_dense(Array array) {
  cusparseDnMatDescr_t made = nullptr;
  check_sparse(cusparse().create_dense(&made, array.rows, array.cols, array.rows, array.data, CUDA_R_64F,
                                       CUSPARSE_ORDER_COL),
               "describing an array");
  return Owned<cusparseDnMatDescr_t>(made);
}

template <class T>
Buffer copy_to_device(std::span<const T> values) {
  Buffer buffer(static_cast<Index>(values.size_bytes()));
  upload(buffer.as<T>(), values.data(), std::ssize(values));
  return buffer;
}

class GpuSparseMatrix final : public SparseMatrix {
 public:
  GpuSparseMatrix(const Device& device, const SparseRows& rows)
      : device_(device),
        starts_(copy_to_device(rows.starts)),
        columns_(copy_to_device(rows.columns)),
        values_(copy_to_device(rows.values)) {
    cusparseHandle_t handle = nullptr;
    check_sparse(cusparse().create(&handle), "starting cuSPARSE");
    handle_.reset(handle);
    cusparseSpMatDescr_t matrix = nullptr;
    check_sparse(
        cusparse().create_rows(&matrix, rows.rows(), rows.cols, std::ssize(rows.values), starts_.as<int>(),
                               columns_.as<int>(), values_.as<double>(), CUSPARSE_INDEX_32I,
                               CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F),
        "describing a sparse matrix");
    matrix_.reset(matrix);
  }

  // A new handle uses the default stream and reads its scalars from the host. The third algorithm is the one
  // that gives the same bits on every run.
  void multiply(Array out, double scale, Array in, bool add) override {
    device_.make_current();
    const double beta = add ? 1 : 0;
    if (!add) check(cudaMemset(out.data, 0, out.size() * sizeof(double)), "clearing an array");  // 0 * NaN
    const auto from = describe_dense(in);
    const auto to = describe_dense(out);
    const auto call = [&](auto* function, auto* last) {
      check_sparse(
          function(handle_.get(), CUSPARSE_OPERATION_NON_TRANSPOSE, CUSPARSE_OPERATION_NON_TRANSPOSE, &scale,
                   matrix_.get(), from.get(), &beta, to.get(), CUDA_R_64F, CUSPARSE_SPMM_CSR_ALG3, last),
          "multiplying by a sparse matrix");
    };
    if (prepared_cols_ != out.cols) {
      std::size_t bytes = 0;
      call(cusparse().work_bytes, &bytes);
      work_ = Buffer(static_cast<Index>(bytes));
      call(cusparse().preprocess, work_.as<void>());
      prepared_cols_ = out.cols;
    }
    call(cusparse().multiply, work_.as<void>());
  }

 private:
  const Device& device_;
  Buffer starts_;
  Buffer columns_;
  Buffer values_;
  Buffer work_;
  Index prepared_cols_ = 0;
  Owned<cusparseHandle_t> handle_;
  Owned<cusparseSpMatDescr_t> matrix_;
};

}  // namespace

std::unique_ptr<SparseMatrix> upload_sparse(const Device& device, const SparseRows& rows) {
  device.make_current();
  return std::make_unique<GpuSparseMatrix>(device, rows);
}

}  // namespace siadmm::kernels::cuda
