#include "kernels/cuda/runtime.hpp"

#include <algorithm>
#include <atomic>
#include <utility>
#include "kernels/spelling.hpp"

namespace siadmm::kernels::cuda {
namespace {

constexpr int kOldestArchitecture = 70;  // as in cmake/CudaChoice.cmake

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

std::string mebibytes(Index bytes) { return std::to_string(ceil_div(bytes, Index{1} << 20)) + " MiB"; }

/// The runtime reports a missing driver as one that is too old; only the version, 0, tells them apart.
std::string driver_advice() {
  int driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0) {
    return "no NVIDIA driver is installed; install one that supports CUDA " + version_text(CUDART_VERSION) +
           ", or use " + spell("backend", "cpu");
  }
  return "the NVIDIA driver supports CUDA " + version_text(driver) + " and this build needs " +
         version_text(CUDART_VERSION) + "; update the driver, or build with an older CUDA Toolkit";
}

std::string architecture_advice() {
  int device = 0;
  cudaDeviceProp card{};
  const bool known =
      cudaGetDevice(&device) == cudaSuccess && cudaGetDeviceProperties(&card, device) == cudaSuccess;
  const int architecture = 10 * card.major + card.minor;
  if (known && architecture < kOldestArchitecture) {
    return "this card (sm_" + std::to_string(architecture) + ") is older than sm_" +
           std::to_string(kOldestArchitecture) + ", the oldest that siadmm runs on; use " +
           spell("backend", "cpu");
  }
  if (known && CUDART_VERSION >= 13000 && architecture < 75) {
    return "CUDA 13 has no code for this card (sm_" + std::to_string(architecture) +
           "); build with CUDA Toolkit 12 and -DCMAKE_CUDA_ARCHITECTURES=" + std::to_string(architecture) +
           ", or use " + spell("backend", "cpu");
  }
  return "this build has no kernel image for this card; build again with -DCMAKE_CUDA_ARCHITECTURES=" +
         (known ? std::to_string(architecture) : "native");
}

std::string advice_for(cudaError_t status) {
  switch (status) {
    case cudaErrorInsufficientDriver:
    case cudaErrorStubLibrary:
    case cudaErrorCallRequiresNewerDriver:
      return driver_advice();
    case cudaErrorSystemDriverMismatch:
      return "the NVIDIA driver's library and kernel module differ; restart the machine to finish its update";
    case cudaErrorInitializationError:
      return "CUDA could not start, as happens in a process that was forked after its parent used CUDA; "
             "start workers with the method \"spawn\", check the card with nvidia-smi, or use " +
             spell("backend", "cpu");
    case cudaErrorNoDevice:
      return "the driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES, or use " +
             spell("backend", "cpu");
    case cudaErrorNoKernelImageForDevice:
    case cudaErrorInvalidDeviceFunction:
    case cudaErrorUnsupportedPtxVersion:
    case cudaErrorJitCompilerNotFound:
    case cudaErrorJitCompilationDisabled:
      return architecture_advice();
    case cudaErrorMemoryAllocation:
      return "the GPU is out of memory; close other programs that use it, lower " + spell("reps") + " or " +
             spell("n") + ", or use " + spell("backend", "cpu");
    case cudaErrorDevicesUnavailable:
      return "another process has the GPU to itself; wait for it, or choose another with " + spell("device");
    case cudaErrorLaunchTimeout:
      return "the display's watchdog stopped a kernel; choose a GPU with no display with " + spell("device") +
             ", or lower " + spell("reps");
    default:
      return std::string(cudaGetErrorString(status)) + "; check the card with nvidia-smi, or use " +
             spell("backend", "cpu");
  }
}

/// At least 1, since some cards report 0 for a clock that they do not know.
double attribute(cudaDeviceAttr which, int device) {
  int value = 0;
  check(cudaDeviceGetAttribute(&value, which, device), "reading the GPU's properties");
  return std::max(value, 1);
}

}  // namespace

void check(cudaError_t status, std::string_view doing) {
  if (status == cudaSuccess) return;
  const std::string advice = advice_for(status);
  cudaGetLastError();  // or Thrust would find this error later and take it for its own
  throw BackendError(advice + " (" + cudaGetErrorName(status) + " while " + std::string(doing) + ")");
}

int most_shared_bytes() {
  int device = 0;
  check(cudaGetDevice(&device), "reading the GPU's properties");
  return static_cast<int>(attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin, device));
}

Device::Device(int ordinal) : ordinal_(ordinal) {
  int count = 0;
  check(cudaGetDeviceCount(&count), "looking for a GPU");
  if (count == 0) check(cudaErrorNoDevice, "looking for a GPU");
  if (ordinal < 0 || ordinal >= count) {
    throw BackendError("there is no GPU " + std::to_string(ordinal) + "; give " + spell("device") +
                       " a number from 0 to " + std::to_string(count - 1));
  }
  make_current();
  cudaDeviceProp card{};
  check(cudaGetDeviceProperties(&card, ordinal), "reading the GPU's properties");
  const double kilohertz = attribute(cudaDevAttrClockRate, ordinal);
  // Memory moves a bus's width on both edges of its clock.
  const double kilobytes_a_second =
      2 * attribute(cudaDevAttrMemoryClockRate, ordinal) * card.memoryBusWidth / 8;
  limits_ = {.multiprocessors = card.multiProcessorCount,
             .shared_bytes = static_cast<Index>(card.sharedMemPerBlockOptin),
             .grid_blocks = card.maxGridSize[0],
             .memory_bytes = static_cast<Index>(card.totalGlobalMem),
             .cache_bytes = card.l2CacheSize,
             .hertz = 1e3 * kilohertz,
             .bytes_a_cycle = std::max(kilobytes_a_second / kilohertz, 1.0 * card.multiProcessorCount),
             .float64_slowdown = attribute(cudaDevAttrSingleToDoublePrecisionPerfRatio, ordinal)};
  description_ = std::string(card.name) + " (sm_" + std::to_string(10 * card.major + card.minor) + ", " +
                 std::to_string(card.multiProcessorCount) + " multiprocessors, " +
                 mebibytes(limits_.memory_bytes) + ")";
}

void Device::make_current() const {
  static std::atomic<std::uint64_t> threads = 0;
  thread_local const std::uint64_t kOwn = ++threads;  // a std::thread::id may be used again
  check(cudaSetDevice(ordinal_), "selecting the GPU");
  if (const std::uint64_t last = std::exchange(last_thread_, kOwn); last != 0 && last != kOwn)
    check(cudaDeviceSynchronize(), "waiting for another thread's work");
}

Index Device::free_bytes() const {
  make_current();
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "asking for the GPU's free memory");
  return static_cast<Index>(free);
}

Buffer::Buffer(Index bytes) {
  if (bytes == 0) return;
  void* memory = nullptr;
  check(cudaMalloc(&memory, bytes), "allocating " + mebibytes(bytes));
  memory_.reset(memory);
}

}  // namespace siadmm::kernels::cuda
