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
    backend_.for_each(out.cols, out.rows + std::ssize(values_), [&](Index member) {
      for (Index i = 0; i < out.rows; ++i) {
        double sum = 0;
        for (int k = starts_[i]; k < starts_[i + 1]; ++k) sum += values_[k] * in(columns_[k], member);
        out(i, member) = scale * sum + (add ? out(i, member) : 0);
      }
    });
  }

 private:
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
