#pragma once

#include <cstdint>

#if defined(__CUDACC__)
#define SIADMM_HOST_DEVICE __host__ __device__ __forceinline__
#define SIADMM_IN_LANES SIADMM_HOST_DEVICE
#else
#define SIADMM_HOST_DEVICE inline
/// For a function that a loop over vector lanes calls: a call that stays would keep the loop scalar.
#define SIADMM_IN_LANES __attribute__((always_inline)) inline
#endif

namespace siadmm::kernels {

using Index = std::int64_t;

SIADMM_HOST_DEVICE constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }

/// A view of a column-major float64 matrix in a back end's memory, which the host never dereferences.
///
/// Iterates have a column for each member of the batch. An input may have fewer: one column serves every
/// member, and a column for each variant serves that variant's replications. One row serves every row.
struct Array {
  double* data = nullptr;
  Index rows = 0;
  Index cols = 0;

  SIADMM_HOST_DEVICE bool empty() const { return data == nullptr; }
  SIADMM_HOST_DEVICE Index size() const { return rows * cols; }
  SIADMM_HOST_DEVICE double& operator()(Index row, Index col) const { return data[col * rows + row]; }
};

/// The column of an input that serves one member.
struct Column {
  const double* data;
  Index stride;

  SIADMM_HOST_DEVICE double operator[](Index row) const { return data[row * stride]; }
};

SIADMM_HOST_DEVICE Column column_for(const Array& input, Index member, Index members) {
  const Index col = input.cols == members ? member : input.cols <= 1 ? 0 : member / (members / input.cols);
  return {input.data + col * input.rows, input.rows == 1 ? 0 : 1};
}

}  // namespace siadmm::kernels
