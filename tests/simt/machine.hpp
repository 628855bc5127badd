// A test double of a GPU. The shipped .cu files are compiled against it by the host's compiler, and each CUDA
// thread runs as a fiber. It refuses what a card would refuse, and much that a card would let slip.
//
// It says nothing about nvcc's code, the real cuBLAS, Thrust's CUDA system, races between blocks, or speed.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

namespace siadmm::simt {

/// Which thread runs when several could. Each runs until it must wait, so a missing barrier reads stale data
/// in one order or the other.
enum class Order : std::uint8_t { forwards, backwards };

struct Grid {
  std::string kernel;  // the mangled name of its type
  std::int64_t blocks;
  std::int64_t warps;
  std::thread::id thread = {};  // whose stream it went to
};

/// What the host has asked of the card.
struct Counts {
  int launches = 0;  // of our kernels, Thrust's and cuBLAS's
  int waits = 0;     // a copy is one too

  int copies = 0;       // in either direction
  int allocations = 0;  // a cuBLAS handle is one too
  std::size_t bytes_to_card = 0;
  std::size_t bytes_to_host = 0;
  std::vector<Grid> grids{};  // of each launch of our kernels
  int handovers = 0;          // waits for the whole card
};

/// The machine that the double pretends to be. Tests change it at will.
struct Machine {
  Order order = Order::forwards;
  int driver_version = CUDART_VERSION;  // 0 for none
  int devices = 1;
  cudaError_t context_error =
      cudaSuccess;              // cudaErrorDevicesUnavailable if busy, or cudaErrorMemoryAllocation
  bool drops_shuffles = false;  // a silent fault: each lane gets its own value back
  int architecture = 75;
  bool has_kernel_image = true;
  bool has_cublas = true;
  int multiprocessors = 2;
  int registers = 64;  // of a thread of any kernel, which with shared memory decides its occupancy
  int float64_slowdown = 32;
  int grid_blocks = 0x7FFFFFFF;
  std::size_t shared_bytes = 64 << 10;
  std::size_t memory_bytes = std::size_t{4} << 30;

  /// A larger grid is counted and not run, so that work of full size can be counted. Memory then starts as
  /// zeros, and results mean nothing.
  std::optional<std::int64_t> most_warps_run{};

  /// If not negative, this many more calls succeed, and the next returns `injected`.
  int calls_before_failure = -1;
  cudaError_t injected = cudaErrorUnknown;

  /// What a kernel did wrong. As on a card, every later call fails.
  std::string fault{};

  Counts counts{};
  bool started = false;   // whether any call has reached the runtime
  bool forked = false;    // from a process in which it had started
  unsigned contexts = 0;  // a bit for each card on which one was opened
};

Machine& machine();

/// Every call holds this, so the host threads take turns on the double.
[[nodiscard]] std::unique_lock<std::recursive_mutex> take_turn();

/// What a call to the runtime or cuBLAS meets before it does anything. Most need a context on the current
/// card.
cudaError_t enter_call(bool needs_context = true);

/// Allocations and cuBLAS handles.
int live_resources();
int live_blas_handles();

/// The double's function of that name, or null.
void* find_blas_symbol(const char* name);

}  // namespace siadmm::simt
