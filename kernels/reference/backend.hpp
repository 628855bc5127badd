#pragma once

#include <functional>
#include <vector>

#include "kernels/backend.hpp"

namespace siadmm::kernels::reference {

Hardware probe(int device);
std::unique_ptr<Backend> open(const Batch& batch, const Placement& placement);

/// Every phase as a plain loop over one member at a time: the statement of what each phase means, and the
/// tests' oracle. The cpu back end keeps the cheap phases and spreads them over threads.
class ScalarBackend : public Backend {
 public:
  explicit ScalarBackend(const Batch& batch) : batch_(batch) {}

  Array allocate(Index rows, Index cols) override;
  void write(Array to, const double* from) override;
  void read(Array from, double* to) override;
  void combine(Array out, std::span<const Term> terms) override;
  void multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) override;
  std::unique_ptr<SparseMatrix> upload(const SparseRows& rows) override;
  void solve_tridiagonal(Array v, Array feedback, Array gain) override;
  void prox(Array v, const Penalty& penalty, Array step) override;
  void add_dot(Array totals, double scale, Array a, Array b) override;
  void add_penalty(Array totals, const Penalty& penalty, Array v) override;
  void add_losses(Array totals, const LossFunction<double>& loss, Array margins, Array responses,
                  Array weights) override;
  void moments(Array values, double limit, std::span<Moments> out) override;
  void wait() override {}
  std::unique_ptr<Stepper> prepare(const Loop& loop) override;
  std::unique_ptr<DrawnTable> draw_table(const GaussianSource& source, std::uint64_t subsequence) override;

  const Batch& batch() const { return batch_; }

  /// Calls task(0) ... task(count - 1), which are independent and take about `cost` operations each.
  virtual void for_each(Index count, Index cost, const std::function<void(Index)>& task);

 private:
  Batch batch_;
  std::vector<std::vector<double>> storage_;
};

}  // namespace siadmm::kernels::reference
