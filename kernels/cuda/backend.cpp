#include "kernels/cuda/backend.hpp"

#include <cstdlib>
#include <iostream>
#include <optional>

#include "kernels/cuda/blas.hpp"
#include "kernels/cuda/moments.hpp"
#include "kernels/cuda/phases.hpp"
#include "kernels/cuda/presence.hpp"
#include "kernels/cuda/self_check.hpp"
#include "kernels/cuda/sparse.hpp"
#include "kernels/cuda/steppers.hpp"

namespace siadmm::kernels::cuda {
namespace {

std::unique_ptr<PlannedStepper> stepper_for(const CallbackLoop& /*loop*/, const Site& /*site*/) {
  throw BackendError("a GPU cannot call a function of the host's for each sample; use the cpu back end");
}

class GpuBackend final : public Backend {
 public:
  /// With a shape, it is the back end of a self-check.
  GpuBackend(const Batch& batch, int device, std::optional<Shape> shape = {})
      : batch_(batch), device_(device), shape_(shape), moments_(batch) {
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
    device_.make_current();
    cuda::upload(to.data, from, to.size());
  }

  void read(Array from, double* to) override {
    device_.make_current();
    download(to, from.data, from.size());
  }

  void combine(Array out, std::span<const Term> terms) override {
    device_.make_current();
    phases::combine(device_.limits(), out, terms);
  }

  void multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) override {
    device_.make_current();
    if (!blas_) blas_.emplace();
    blas_->multiply(out, scale, matrix, transposed, in, add);
  }

  std::unique_ptr<SparseMatrix> upload(const SparseRows& rows) override {
    return upload_sparse(device_, rows);
  }

  void solve_tridiagonal(Array v, Array feedback, Array gain) override {
    device_.make_current();
    phases::solve_tridiagonal(device_.limits(), v, feedback, gain);
  }

  void prox(Array v, const Penalty& penalty, Array step) override {
    device_.make_current();
    phases::prox(device_.limits(), v, penalty, step);
  }

  void add_dot(Array totals, double scale, Array a, Array b) override {
    device_.make_current();
    phases::add_dot(device_.limits(), totals, scale, a, b);
  }

  void add_penalty(Array totals, const Penalty& penalty, Array v) override {
    device_.make_current();
    phases::add_penalty(device_.limits(), totals, penalty, v);
  }

  void moments(Array values, double limit, std::span<Moments> out) override {
    device_.make_current();
    moments_.push(values, limit, out);
  }

  void wait() override {
    device_.make_current();
    if (!moments_.empty()) return moments_.deliver();
    check(cudaDeviceSynchronize(), "waiting for the GPU");
  }

  std::unique_ptr<Stepper> prepare(const Loop& loop) override {
    device_.make_current();
    const Site site{batch_, device_, shape_};
    auto stepper = std::visit([&](const auto& kind) { return stepper_for(kind, site); }, loop);
    if (shape_) return stepper;
    if (std::getenv("SIADMM_SHOW_PLAN") != nullptr) std::cerr << "cuda plan: " << stepper->plan() << '\n';
    check_first_use(loop, batch_, stepper->plan().shape, device_,
                    [&](const Batch& batch, const Shape& shape) {
                      return std::make_unique<GpuBackend>(batch, device_.ordinal(), shape);
                    });
    return stepper;
  }

 private:
  Batch batch_;
  Device device_;
  std::optional<Shape> shape_;
  MomentQueue moments_;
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
    hardware.description = card.description();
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
