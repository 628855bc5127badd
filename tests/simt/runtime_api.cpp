// The bodies of the CUDA runtime calls that the back end makes.
#include <algorithm>
#include <cstring>
#include <map>

#include "kernels/cuda/presence.hpp"
#include "tests/simt/machine.hpp"
#include "tests/simt/memory.hpp"
#include "tests/simt/scheduler.hpp"

namespace siadmm::kernels::cuda {

alignas(16) unsigned char shared_memory[228 << 10];

bool has_card_file() { return simt::machine().devices > 0 && simt::machine().driver_version > 0; }

}  // namespace siadmm::kernels::cuda

namespace siadmm::simt {
namespace {

constexpr std::size_t kDefaultSharedBytes = 48 << 10;
constexpr std::size_t kSharedGuardBytes = 16 << 10;

thread_local int current_device = 0;

/// What cudaFuncSetAttribute changes.
std::size_t& shared_limit(const void* kernel) {
  static std::map<const void*, std::size_t> limits;
  return limits.try_emplace(kernel, kDefaultSharedBytes).first->second;
}

cudaError_t check_size(const cudaLaunchConfig_t& config, const KernelCall& call) {
  const dim3 grid = config.gridDim;
  const dim3 block = config.blockDim;
  if (grid.y != 1 || grid.z != 1 || block.y != 1 || block.z != 1) return cudaErrorNotSupported;
  if (grid.x == 0 || grid.x > static_cast<unsigned>(machine().grid_blocks))
    return cudaErrorInvalidConfiguration;
  if (block.x == 0 || block.x > kMaxBlockThreads) return cudaErrorInvalidConfiguration;
  if (block.x > static_cast<unsigned>(call.max_threads)) return cudaErrorInvalidValue;
  return config.dynamicSmemBytes <= shared_limit(call.entry) ? cudaSuccess : cudaErrorInvalidValue;
}

const char* check_arguments(std::span<const std::byte> arguments) {
  for (std::uintptr_t word = 0; arguments.size() >= sizeof word; arguments = arguments.subspan(sizeof word)) {
    std::memcpy(&word, arguments.data(), sizeof word);
    if (points_to_host(word)) return "a kernel was given a pointer to host memory";
  }
  return nullptr;
}

const char* run_grid(const cudaLaunchConfig_t& config, Task task) {
  const DeviceAccess access;
  const std::span<unsigned char> all(kernels::cuda::shared_memory);
  const auto shared = all.first(std::min(all.size(), config.dynamicSmemBytes + kSharedGuardBytes));
  const auto guard = shared.subspan(config.dynamicSmemBytes);
  gridDim = config.gridDim;
  blockDim = config.blockDim;
  for (unsigned b = 0; b < gridDim.x; ++b) {
    blockIdx.x = machine().order == Order::forwards ? b : gridDim.x - 1 - b;
    std::memset(shared.data(), kUnwritten, shared.size());
    if (const char* fault = run_block(task, machine().order)) return fault;
    if (guard[0] != kUnwritten || std::memcmp(guard.data(), &guard[1], guard.size() - 1) != 0) {
      return "a block wrote past the end of its shared memory";
    }
  }
  return nullptr;
}

}  // namespace

Machine& machine() {
  static Machine state;
  return state;
}

std::unique_lock<std::recursive_mutex> take_turn() {
  static std::recursive_mutex mutex;
  return std::unique_lock(mutex);
}

cudaError_t enter_call(bool needs_context) {
  const auto turn = take_turn();
  Machine& state = machine();
  state.started = true;
  if (state.forked) return cudaErrorInitializationError;
  if (state.driver_version / 1000 < CUDART_VERSION / 1000) return cudaErrorInsufficientDriver;
  if (state.devices == 0) return cudaErrorNoDevice;
  if (!state.fault.empty()) return cudaErrorLaunchFailure;
  if (state.calls_before_failure >= 0 && state.calls_before_failure-- == 0) return state.injected;
  if (!needs_context) return cudaSuccess;
  state.contexts |= 1U << current_device;
  return state.context_error;
}

int live_resources() { return device_allocations() + live_blas_handles(); }

// As on a card, a launch that starts succeeds, and a later call reports its fault.
cudaError_t launch(const cudaLaunchConfig_t& config, const KernelCall& call) {
  const auto turn = take_turn();
  if (const cudaError_t error = enter_call()) return error;
  if (!machine().has_kernel_image) return cudaErrorNoKernelImageForDevice;
  if (const cudaError_t error = check_size(config, call)) return error;
  ++machine().counts.launches;
  const std::int64_t blocks = config.gridDim.x;
  const std::int64_t warps = blocks * ((config.blockDim.x + 31) / 32);
  machine().counts.grids.push_back({call.name, blocks, warps, std::this_thread::get_id()});
  const char* fault = check_arguments(call.arguments);
  if (fault == nullptr && warps <= machine().most_warps_run.value_or(warps))
    fault = run_grid(config, call.task);
  if (fault != nullptr) machine().fault = fault;
  return cudaSuccess;
}

}  // namespace siadmm::simt

namespace simt = siadmm::simt;

// The parameters keep the names that the toolkit declares.

cudaError_t cudaDriverGetVersion(int* driverVersion) {
  *driverVersion = simt::machine().driver_version;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  if (const cudaError_t error = simt::enter_call(false)) return error;
  *count = simt::machine().devices;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= simt::machine().devices) return cudaErrorInvalidDevice;
  simt::current_device = device;
  return simt::enter_call();
}

cudaError_t cudaGetDevice(int* device) {
  *device = simt::current_device;
  return simt::enter_call(false);
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int device) {
  if (const cudaError_t error = simt::enter_call(false)) return error;
  const simt::Machine& machine = simt::machine();
  if (device < 0 || device >= machine.devices) return cudaErrorInvalidDevice;
  *prop = {};
  ("SIMT test double " + std::to_string(device)).copy(prop->name, sizeof prop->name - 1);
  prop->major = machine.architecture / 10;
  prop->minor = machine.architecture % 10;
  prop->multiProcessorCount = machine.multiprocessors;
  prop->maxGridSize[0] = machine.grid_blocks;
  prop->sharedMemPerBlockOptin = machine.shared_bytes;
  prop->totalGlobalMem = machine.memory_bytes;
  prop->l2CacheSize = machine.multiprocessors * (96 << 10);
  prop->memoryBusWidth = machine.multiprocessors * 8;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attr, int device) {
  if (const cudaError_t error = simt::enter_call(false)) return error;
  if (device < 0 || device >= simt::machine().devices) return cudaErrorInvalidDevice;
  switch (attr) {
    case cudaDevAttrClockRate:
      *value = 1'500'000;
      return cudaSuccess;
    case cudaDevAttrMemoryClockRate:
      *value = 5'000'000;
      return cudaSuccess;
    case cudaDevAttrSingleToDoublePrecisionPerfRatio:
      *value = simt::machine().float64_slowdown;
      return cudaSuccess;
    case cudaDevAttrMaxSharedMemoryPerBlockOptin:
      *value = static_cast<int>(simt::machine().shared_bytes);
      return cudaSuccess;
    default:
      return cudaErrorNotSupported;
  }
}

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  const auto turn = simt::take_turn();
  *total = simt::machine().memory_bytes;
  *free = *total - simt::device_bytes_in_use();
  return simt::enter_call();
}

cudaError_t cudaMalloc(void** devPtr, size_t size) {
  const auto turn = simt::take_turn();
  if (const cudaError_t error = simt::enter_call()) return error;
  if (size > simt::machine().memory_bytes - simt::device_bytes_in_use()) return cudaErrorMemoryAllocation;
  ++simt::machine().counts.allocations;
  *devPtr = simt::device_allocate(size);
  return *devPtr == nullptr ? cudaErrorMemoryAllocation : cudaSuccess;
}

cudaError_t cudaFree(void* devPtr) {
  const auto turn = simt::take_turn();
  return devPtr == nullptr || simt::device_free(devPtr) ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaMemset(void* devPtr, int value, size_t count) {
  const auto turn = simt::take_turn();
  if (const cudaError_t error = simt::enter_call()) return error;
  if (!simt::on_device(devPtr, count)) return cudaErrorInvalidValue;
  const simt::DeviceAccess access(devPtr);
  std::memset(devPtr, value, count);
  return cudaSuccess;
}

cudaError_t cudaMemcpy(void* dst, const void* src, size_t count, cudaMemcpyKind kind) {
  const auto turn = simt::take_turn();
  if (const cudaError_t error = simt::enter_call()) return error;
  if (kind != cudaMemcpyHostToDevice && kind != cudaMemcpyDeviceToHost) return cudaErrorNotSupported;
  const void* device = kind == cudaMemcpyHostToDevice ? dst : src;
  const void* host = kind == cudaMemcpyHostToDevice ? src : dst;
  if (!simt::on_device(device, count) || simt::on_device(host, 1)) return cudaErrorInvalidValue;
  ++simt::machine().counts.copies;
  (kind == cudaMemcpyHostToDevice ? simt::machine().counts.bytes_to_card
                                  : simt::machine().counts.bytes_to_host) += count;

  ++simt::machine().counts.waits;
  const simt::DeviceAccess access(device);
  std::memcpy(dst, src, count);
  return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attr, const void* /*func*/) {
  if (const cudaError_t error = simt::enter_call()) return error;
  *attr = {};
  return simt::machine().has_kernel_image ? cudaSuccess : cudaErrorNoKernelImageForDevice;
}

cudaError_t cudaFuncSetAttribute(const void* func, cudaFuncAttribute attr, int value) {
  const auto turn = simt::take_turn();
  if (const cudaError_t error = simt::enter_call()) return error;
  if (attr != cudaFuncAttributeMaxDynamicSharedMemorySize) return cudaErrorNotSupported;
  if (static_cast<std::size_t>(value) > simt::machine().shared_bytes) return cudaErrorInvalidValue;
  simt::shared_limit(func) = value;
  return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* numBlocks, const void* func,
                                                                   int blockSize, size_t dynamicSMemSize,
                                                                   unsigned /*flags*/) {
  const auto turn = simt::take_turn();
  if (const cudaError_t error = simt::enter_call()) return error;
  const simt::Machine& machine = simt::machine();
  const auto by_shared = static_cast<int>(machine.shared_bytes / std::max<size_t>(dynamicSMemSize, 1));
  *numBlocks = std::min({16, 1024 / blockSize, 65536 / (machine.registers * blockSize), by_shared});
  if (dynamicSMemSize > simt::shared_limit(func)) *numBlocks = 0;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const auto turn = simt::take_turn();
  if (stream != cudaStreamPerThread) return cudaErrorNotSupported;
  ++simt::machine().counts.waits;
  return simt::enter_call();
}

cudaError_t cudaDeviceSynchronize() {
  const auto turn = simt::take_turn();
  ++simt::machine().counts.handovers;
  return simt::enter_call();
}

cudaError_t cudaGetLastError() {
  const auto turn = simt::take_turn();
  return simt::machine().fault.empty() ? cudaSuccess : cudaErrorLaunchFailure;
}

const char* cudaGetErrorName(cudaError_t error) {
  thread_local std::string name;
  name = "cudaError " + std::to_string(error);
  return name.c_str();
}

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorLaunchFailure ? simt::machine().fault.c_str() : "the double refused a call";
}
