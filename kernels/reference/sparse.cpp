#include <array>
#include "kernels/reference/backend.hpp"

namespace siadmm::kernels::reference {
namespace {

class HostSparseMatrix final : public SparseMatrix {
 public:
  HostSparseMatrix(ScalarBackend& backend, const SparseRows& rows)
      : backend_(backend),
        starts_(rows.starts.begin(), rows.starts.end()),
        columns_(rows.columns.begin(), rows.columns.end()),
        values_(rows.values.begin(), rows.values.end()) {}

  void multiply(Array out, double scale, Array in, bool add) override {
    backend_.wait();  // for phases that it has only queued
    // Rows are often short, so several members share the walk along each. That changes no bit.
    constexpr Index kTogether = 4;
    const Index groups = out.cols < 2 * kTogether ? 0 : out.cols / kTogether;
    const Index grouped = groups * kTogether;
    backend_.for_each(groups + out.cols - grouped, out.rows + std::ssize(values_), [&](Index task) {
      if (task < groups) return multiply_members<kTogether>(out, scale, in, add, task * kTogether);
      multiply_members<1>(out, scale, in, add, grouped + task - groups);
    });
  }

 private:
  template <Index kCount>
  void multiply_members(Array out, double scale, Array in, bool add, Index first) const {
    for (Index i = 0; i < out.rows; ++i) {
      std::array<double, kCount> sums{};
      for (int k = starts_[i]; k < starts_[i + 1]; ++k) {
#pragma GCC unroll 4
        for (Index m = 0; m < kCount; ++m) sums[m] += values_[k] * in(columns_[k], first + m);
      }
#pragma GCC unroll 4
      for (Index m = 0; m < kCount; ++m) out(i, first + m) = scale * sums[m] + (add ? out(i, first + m) : 0);
    }
  }

  ScalarBackend& backend_;
  std::vector<int> starts_;
  std::vector<int> columns_;
  std::vector<double> values_;
};

}  // namespace

std::unique_ptr<SparseMatrix> ScalarBackend::upload(const SparseRows& rows) {
  return std::make_unique<HostSparseMatrix>(*this, rows);
}

}  // namespace siadmm::kernels::reference
