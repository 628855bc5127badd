// The double itself: it must run a sound kernel, and catch each planted mistake.
#include <gtest/gtest.h>

#include <iostream>
#include <vector>

#include "kernels/cuda/launch.cuh"
#include "tests/simt/machine.hpp"

namespace siadmm::simt {
namespace {

namespace gpu = kernels::cuda;

constexpr unsigned kWholeWarp = 0xFFFFFFFF;
constexpr int kPlantedThreads = 64;

#if defined(__SANITIZE_THREAD__)
constexpr bool kDetectsRaces = true;
#else
constexpr bool kDetectsRaces = false;
#endif

/// Thread t writes Body(t) to out[t].
template <auto Body>
struct PlantedKernel {
  static constexpr int kMaxThreads = kPlantedThreads;

  int* out;

  void operator()() const { out[threadIdx.x] = Body(static_cast<int>(threadIdx.x)); }
};

constexpr gpu::Launch kOneBlock{1, kPlantedThreads, kPlantedThreads * sizeof(int)};

template <auto Body>
std::vector<int> results_of(Order order = Order::forwards, const gpu::Launch& size = kOneBlock) {
  machine() = {.order = order};
  const gpu::Buffer out(kPlantedThreads * sizeof(int));
  gpu::launch(PlantedKernel<Body>{out.as<int>()}, size);
  std::vector<int> results(kPlantedThreads);
  gpu::download(results.data(), out.as<int>(), kPlantedThreads);
  return results;
}

template <auto Body>
std::string fault_of() {
  EXPECT_THROW(results_of<Body>(), kernels::BackendError);
  return machine().fault;
}

int* shared_ints() { return reinterpret_cast<int*>(gpu::shared_memory); }

enum class Between { barrier, warp_barrier, shuffle, nothing };

/// Each thread reads what another wrote: `Back` threads before it, or itself if there is none.
template <Between kBetween, int Back>
int read_earlier(int t) {
  shared_ints()[t] = t;
  if (kBetween == Between::barrier) __syncthreads();
  if (kBetween == Between::warp_barrier) __syncwarp(kWholeWarp);
  if (kBetween == Between::shuffle) __shfl_xor_sync(kWholeWarp, t, 1);
  return shared_ints()[t % (2 * Back) >= Back ? t - Back : t];
}

int own_number(int t) { return t; }
int shuffle_up_in_eights(int t) { return __shfl_up_sync(kWholeWarp, t, 3, 8); }
int shuffle_from_fifth_of_eight(int t) { return __shfl_sync(kWholeWarp, t, 5, 8); }
int shuffle_in_halves(int t) { return __shfl_xor_sync(t % 32 < 16 ? 0xFFFF : 0xFFFF0000, t, 1); }
int mask_without_caller(int t) { return __shfl_xor_sync(0xFFFF, t, 1); }
int mask_without_source(int t) { return t % 32 < 16 ? __shfl_xor_sync(0xFFFF, t, 16) : 0; }
int mask_with_absentee(int t) { return t % 32 < 16 ? __shfl_xor_sync(kWholeWarp, t, 1) : 0; }
int write_past_shared(int t) { return shared_ints()[t + 1] = t; }

int return_before_barrier(int t) {
  if (t != 7) __syncthreads();
  return t;
}

TEST(SimtDouble, ShufflesMoveValuesAsDocumented) {
  for (const Order order : {Order::forwards, Order::backwards}) {
    const auto up = results_of<shuffle_up_in_eights>(order);
    const auto fifth = results_of<shuffle_from_fifth_of_eight>(order);
    const auto halves = results_of<shuffle_in_halves>(order);
    for (int t = 0; t < kPlantedThreads; ++t) {
      EXPECT_EQ(up[t], t % 8 < 3 ? t : t - 3);
      EXPECT_EQ(fifth[t], t / 8 * 8 + 5);
      EXPECT_EQ(halves[t], t ^ 1);
    }
  }
}

TEST(SimtDouble, BarriersMakeBothOrdersAgree) {
  constexpr auto kAcrossWarps = read_earlier<Between::barrier, 32>;
  constexpr auto kWithinWarp = read_earlier<Between::warp_barrier, 1>;
  for (const Order order : {Order::forwards, Order::backwards}) {
    EXPECT_EQ(results_of<kAcrossWarps>(order)[40], 8);
    EXPECT_EQ(results_of<kWithinWarp>(order)[41], 40);
  }
}

template <auto Body>
void expect_race_caught() {
  if (kDetectsRaces) {
    EXPECT_DEATH(results_of<Body>(), "data race");
  } else {
    EXPECT_NE(results_of<Body>(Order::forwards), results_of<Body>(Order::backwards));
  }
}

TEST(SimtDoubleDeathTest, CatchesAMissingBarrier) {
  expect_race_caught<read_earlier<Between::nothing, 1>>();
  expect_race_caught<read_earlier<Between::warp_barrier, 32>>();
}

TEST(SimtDoubleDeathTest, AShuffleIsNoBarrier) {
  if (!kDetectsRaces) GTEST_SKIP() << "only ThreadSanitizer can tell";
  expect_race_caught<read_earlier<Between::shuffle, 1>>();
}

TEST(SimtDouble, CatchesWrongMasks) {
  EXPECT_EQ(fault_of<mask_without_caller>(), "a thread is missing from its own mask");
  EXPECT_EQ(fault_of<mask_without_source>(), "a shuffle reads a lane that its mask leaves out");
  EXPECT_EQ(fault_of<mask_with_absentee>(),
            "a mask names a lane that does not make the same call with the same mask");
  EXPECT_EQ(results_of<own_number>()[63], 63) << "the double should recover";
}

TEST(SimtDouble, CatchesAReturnBeforeABarrier) {
  EXPECT_EQ(fault_of<return_before_barrier>(), "a thread returned while others wait at a barrier");
}

TEST(SimtDouble, CatchesAnOverrunOfSharedMemory) {
  EXPECT_EQ(fault_of<write_past_shared>(), "a block wrote past the end of its shared memory");
}

TEST(SimtDouble, RefusesOversizedLaunches) {
  const gpu::Launch too_large[] = {{1, 2 * kPlantedThreads}, {1, 2048}, {1LL << 31, 32}, {1, 32, 65 << 10}};
  for (const gpu::Launch& size : too_large) {
    EXPECT_THROW(results_of<own_number>(Order::forwards, size), kernels::BackendError);
  }
  EXPECT_NO_THROW(results_of<own_number>(Order::forwards, {1, 32, 64 << 10}));
}

TEST(SimtDouble, RefusesHostPointers) {
  machine() = {};
  std::vector<int> host(kPlantedThreads);
  EXPECT_THROW(gpu::upload(host.data(), host.data() + 1, 1), kernels::BackendError);
#if __has_builtin(__builtin_clear_padding)
  gpu::launch(PlantedKernel<own_number>{host.data()}, kOneBlock);
  EXPECT_EQ(machine().fault, "a kernel was given a pointer to host memory");
#endif
}

TEST(SimtDoubleDeathTest, StopsTheHostReadingDeviceMemoryAndAKernelOverrunningIt) {
  machine() = {};
  const gpu::Buffer one_short((kPlantedThreads - 1) * sizeof(int));
  EXPECT_DEATH(std::cerr << *one_short.as<int>(), "");
  EXPECT_DEATH(gpu::launch(PlantedKernel<own_number>{one_short.as<int>()}, kOneBlock), "");
}

// Another host thread prepares a smaller launch of the same kernel, between this one's two calls.
TEST(CudaLaunch, ASmallerRequestForSharedMemoryDoesNotLowerTheLimit) {
  using Kernel = PlantedKernel<[](int thread) { return thread; }>;
  constexpr std::size_t kLarge = 60 << 10;
  machine() = {};
  const gpu::Buffer out(kPlantedThreads * sizeof(int));
  gpu::allow_shared_memory<Kernel>({1, kPlantedThreads, kLarge});
  gpu::allow_shared_memory<Kernel>({1, kPlantedThreads, 50 << 10});
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(1);
  config.blockDim = dim3(kPlantedThreads);
  config.dynamicSmemBytes = kLarge;
  EXPECT_EQ(cudaLaunchKernelEx(&config, &gpu::run_kernel<Kernel>, Kernel{out.as<int>()}), cudaSuccess);
}

}  // namespace
}  // namespace siadmm::simt
