#include "kernels/cuda/backend.hpp"

#include <cstdlib>
#include <iostream>
#include <optional>

#include "kernels/after_phases.hpp"
#include "kernels/cuda/blas.hpp"
#include "kernels/cuda/minibatch_loop.hpp"
#include "kernels/cuda/phase_queue.hpp"
#include "kernels/cuda/phases.hpp"
#include "kernels/cuda/presence.hpp"
#include "kernels/cuda/self_check.hpp"
#include "kernels/cuda/steppers.hpp"

namespace siadmm::kernels::cuda {
namespace {

bool avoids_cublas() { return std::getenv("SIADMM_WITHOUT_CUBLAS") != nullptr; }

std::unique_ptr<PlannedStepper> stepper_for(const CallbackLoop& /*loop*/, const Site& /*site*/) {
  throw BackendError("a GPU cannot call a function of the host's for each sample; use the cpu back end");
}

/// Multiplies only after the phases that were held back.
class SparseAfterPhases final : public SparseMatrix {
 public:
  SparseAfterPhases(std::function<void()> flush, std::unique_ptr<SparseMatrix> matrix)
      : flush_(std::move(flush)), matrix_(std::move(matrix)) {}

  void multiply(Array out, double scale, Array in, bool add) override {
    flush_();
    matrix_->multiply(out, scale, in, add);
  }

 private:
  std::function<void()> flush_;
  std::unique_ptr<SparseMatrix> matrix_;
};

class GpuBackend final : public Backend {
 public:
  /// With a shape, it is the back end of a self-check.
  GpuBackend(const Batch& batch, int device, std::optional<Shape> shape = {})
      : batch_(batch), device_(device), shape_(shape), queue_(batch, device_.limits()) {
    phases::require_kernel_image();
  }

  Array allocate(Index rows, Index cols) override {
    device_.make_current();
    const Index bytes = rows * cols * Index{sizeof(double)};
    auto* data = arrays_.emplace_back(bytes).as<double>();
    if (bytes > 0) check(cudaMemset(data, 0, bytes), "clearing an array");
    return {data, rows, cols};
  }

  void write(Array to, const double* from) override {
    flush();
    cuda::upload(to.data, from, to.size());
  }

  void read(Array from, double* to) override {
    flush();
    download(to, from.data, from.size());
  }

  void combine(Array out, std::span<const Term> terms) override { queue().combine(out, terms); }

  void multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) override {
    flush();
    if (avoids_cublas()) return phases::multiply(device_.limits(), out, scale, matrix, transposed, in, add);
    if (!blas_) blas_.emplace();
    blas_->multiply(out, scale, matrix, transposed, in, add);
  }

  std::unique_ptr<SparseMatrix> upload(const SparseRows& rows) override {
    return std::make_unique<SparseAfterPhases>([this] { flush(); }, upload_sparse(device_, rows));
  }

  void solve_tridiagonal(Array v, Array feedback, Array gain) override {
    flush();
    phases::solve_tridiagonal(device_.limits(), v, feedback, gain,
                              scratch_.doubles(phases::tridiagonal_scratch(v)));
  }

  void prox(Array v, const Penalty& penalty, Array step) override {
    if (penalty.is_by_coordinate()) return queue().prox(v, penalty, step);
    flush();
    phases::prox(device_.limits(), v, penalty, step);
  }

  void add_dot(Array totals, double scale, Array a, Array b) override {
    queue().add_dot(totals, scale, a, b);
  }

  void add_penalty(Array totals, const Penalty& penalty, Array v) override {
    if (penalty.kind != PenaltyKind::group_l1) return queue().add_penalty(totals, penalty, v);
    flush();
    phases::add_penalty(device_.limits(), totals, penalty, v);
  }

  void add_losses(Array totals, const LossFunction<double>& loss, Array margins, Array responses,
                  Array weights) override {
    flush();
    phases::add_losses(device_.limits(), totals, loss, margins, responses, weights);
  }

  void moments(Array values, double limit, std::span<Moments> out) override {
    queue().moments(values, limit, out);
  }
  void wait() override { queue().wait(); }

  std::unique_ptr<Stepper> prepare(const Loop& loop) override {
    flush();
    return std::make_unique<AfterPhases>(
        [this] { flush(); }, std::visit([&](const auto& own) { return checked_stepper(own, loop); }, loop));
  }

  std::unique_ptr<DrawnTable> draw_table(const GaussianSource& source, std::uint64_t subsequence) override {
    if (!shape_)
      check_drawn_tables(batch_, device_, [this](const Batch& batch, const Shape& shape) {
        return open_for_check(batch, shape);
      });
    return draw_table_on(device_, batch_, source, subsequence, [this] { return find_blas(); });
  }

 private:
  PhaseQueue& queue() {
    device_.make_current();
    return queue_;
  }

  void flush() { queue().flush(); }

  /// For work that can do without it.
  const Blas* find_blas() try {
    if (avoids_cublas()) return nullptr;
    return blas_ ? &*blas_ : &blas_.emplace();
  } catch (const BackendError&) {
    return nullptr;
  }

  std::unique_ptr<Backend> open_for_check(const Batch& batch, const Shape& shape) const {
    return std::make_unique<GpuBackend>(batch, device_.ordinal(), shape);
  }

  template <class Kind>
  std::unique_ptr<Stepper> checked_stepper(const Kind& own, const Loop& loop) {
    auto stepper = stepper_for(own, Site{batch_, device_, shape_});
    if (shape_) return stepper;
    if (std::getenv("SIADMM_SHOW_PLAN") != nullptr) std::cerr << "cuda plan: " << stepper->plan() << '\n';
    check_first_use(loop, batch_, stepper->plan().shape, device_,
                    [this](const Batch& batch, const Shape& shape) { return open_for_check(batch, shape); });
    return stepper;
  }

  std::unique_ptr<Stepper> checked_stepper(const MinibatchLoop& own, const Loop& /*loop*/) {
    auto stepper = minibatch_stepper(own, {batch_, device_, shape_});
    if (shape_) return stepper;
    if (std::getenv("SIADMM_SHOW_PLAN") != nullptr)
      std::cerr << "cuda plan: mini-batches, " << stepper->shape() << '\n';
    check_first_use(own, batch_, device_,
                    [this](const Batch& batch, const Shape& shape) { return open_for_check(batch, shape); });
    return stepper;
  }

  std::unique_ptr<Stepper> checked_stepper(const RowLoop& own, const Loop& /*loop*/) {
    if (!shape_)
      check_first_use(own, device_, [this](const Batch& batch, const Shape& shape) {
        return open_for_check(batch, shape);
      });
    return row_stepper(own, {batch_, device_, shape_});
  }

  std::unique_ptr<Stepper> checked_stepper(const SagaLoop& own, const Loop& /*loop*/) {
    const Site site{batch_, device_, shape_};
    if (!shape_)
      check_first_use(
          own, batch_, keeps_in_shared_memory(own, site) ? Storage::shared : Storage::global, device_,
          [this](const Batch& batch, const Shape& shape) { return open_for_check(batch, shape); });
    return saga_stepper(own, site);
  }

  std::unique_ptr<Stepper> checked_stepper(const TapeLoop& own, const Loop& /*loop*/) {
    const Site site{batch_, device_, shape_};
    if (!shape_)
      check_first_use(
          own, batch_, tape_shape(own, site), device_,
          [this](const Batch& batch, const Shape& shape) { return open_for_check(batch, shape); });
    return tape_stepper(own, site);
  }

  Batch batch_;
  Device device_;
  std::optional<Shape> shape_;
  PhaseQueue queue_;
  Scratch scratch_;
  std::vector<Buffer> arrays_;
  std::optional<Blas> blas_;
};

}  // namespace

int count_devices() {
  int count = 0;
  if (cudaGetDeviceCount(&count) == cudaSuccess) return count;
  cudaGetLastError();
  return 0;
}

Hardware probe(int device) {
  Hardware hardware;
  hardware.devices = count_devices();
  hardware.present = hardware.devices > 0 || card_seems_present();
  try {
    const Device card(device);
    phases::require_kernel_image();
    hardware.free_bytes = static_cast<double>(card.free_bytes());
    hardware.description = card.description() + (avoids_cublas() ? ", without cuBLAS" : "");
    hardware.float64_slowdown = card.limits().float64_slowdown;
    hardware.multiprocessors = card.limits().multiprocessors;
    hardware.available = true;
  } catch (const BackendError& error) {
    hardware.description = error.what();
  }
  return hardware;
}

std::unique_ptr<Backend> open(const Batch& batch, const Placement& placement) {
  return std::make_unique<GpuBackend>(batch, placement.device);
}

}  // namespace siadmm::kernels::cuda
