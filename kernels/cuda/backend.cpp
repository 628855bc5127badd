#include "kernels/cuda/backend.hpp"

#include <cstdlib>
#include <iostream>
#include <optional>

#include "kernels/cuda/blas.hpp"
#include "kernels/cuda/moments.hpp"
#include "kernels/cuda/phases.hpp"
#include "kernels/cuda/steppers.hpp"

namespace siadmm::kernels::cuda {
namespace {

std::unique_ptr<PlannedStepper> stepper_for(const CallbackLoop& /*loop*/, const Site& /*site*/) {
  throw BackendError("a GPU cannot call a function of the host's for each sample; use the cpu back end");
}

class GpuBackend final : public Backend {
 public:
  GpuBackend(const Batch& batch, int device) : batch_(batch), device_(device), moments_(batch) {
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
    upload(to.data, from, to.size());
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
    const Site site{batch_, device_, {}};
    auto stepper = std::visit([&](const auto& kind) { return stepper_for(kind, site); }, loop);
    if (std::getenv("SIADMM_SHOW_PLAN") != nullptr) std::cerr << "cuda plan: " << stepper->plan() << '\n';
    return stepper;
  }

 private:
  Batch batch_;
  Device device_;
  MomentQueue moments_;
  std::vector<Buffer> arrays_;
  std::optional<Blas> blas_;
};

}  // namespace

Hardware probe(int device) {
  Hardware hardware;
  try {
    hardware.devices = count_devices();
    const Device card(device);
    phases::require_kernel_image();
    hardware.free_bytes = static_cast<double>(card.free_bytes());
    hardware.description = card.description();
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
