#pragma once

#include <array>

#include "kernels/math/array.hpp"

namespace siadmm::kernels::cpu {

/// Backend::solve_tridiagonal on kColumns columns side by side. Alone, each would wait on its last row.
template <int kColumns>
void solve_interleaved(double* columns, Index rows, const double* feedback, const double* gain) {
  std::array<double, kColumns> carried{};
  for (Index i = rows - 1; i >= 0; --i) {
    const double back = feedback[i];
#pragma GCC unroll 8
    for (int k = 0; k < kColumns; ++k) carried[k] = back * (columns[k * rows + i] += carried[k]);
  }
  carried = {};
  for (Index i = 0; i < rows; ++i) {
    const double back = feedback[i];
    const double own = gain[i];
#pragma GCC unroll 8
    for (int k = 0; k < kColumns; ++k)
      columns[k * rows + i] = carried[k] = own * columns[k * rows + i] + back * carried[k];
  }
}

}  // namespace siadmm::kernels::cpu
