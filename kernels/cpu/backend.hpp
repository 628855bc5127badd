#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kernels/cpu/fusing_backend.hpp"
#include "kernels/cpu/memory.hpp"
#include "kernels/cpu/shape.hpp"

namespace siadmm::kernels::cpu {

Hardware probe(int device);

/// The first time for an instruction set and a precision, this checks the kernels: see self_check.hpp.
std::unique_ptr<Backend> open(const Batch& batch, const Placement& placement);

/// The instruction sets that this build has and this processor runs, widest first. The first is used unless
/// the environment variable SIADMM_ISA names another.
std::vector<std::string> instruction_sets();

/// Vector instructions where the time goes, and threads everywhere. Every sum has an order that the problem
/// fixes, so the number of threads never changes a bit.
class VectorBackend final : public FusingBackend {
 public:
  /// A loop takes the `forced` shape if it can. That is for checking and timing each one.
  VectorBackend(const Batch& batch, int threads, std::optional<Shape> forced = {});

  Array allocate(Index rows, Index cols) override;
  void multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) override;
  void solve_tridiagonal(Array v, Array feedback, Array gain) override;
  std::unique_ptr<Stepper> prepare(const Loop& loop) override;
  std::unique_ptr<DrawnTable> draw_table(const GaussianSource& source, std::uint64_t subsequence) override;
  void for_each(Index count, Index cost, const std::function<void(Index)>& task) override;

  int threads() const { return threads_; }
  Shape shape_for(const Workload& workload, Index vector_bytes) const;
  Shape shape_for(const MinibatchLoop& loop, Index lanes) const;

  /// The shipped sampler with no step behind it, to check and to time. It draws the x stream and leaves the
  /// features of a slice's last sample in `features`.
  std::unique_ptr<Stepper> prepare_sampler(const GaussianSource& source, Array features);

 private:
  int threads_;
  std::optional<Shape> forced_;
  std::vector<AlignedMemory> large_arrays_;
};

}  // namespace siadmm::kernels::cpu
