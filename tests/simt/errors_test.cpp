// What a user is told when the GPU is missing or fails, and that nothing leaks when it does.
#include "kernels/cuda/self_check.hpp"
#include "tests/simt/gaussian_rig.hpp"

namespace siadmm::simt {
namespace {

::testing::AssertionResult mentions(const std::string& message, const std::string& words) {
  if (message.find(words) != std::string::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << '"' << message << "\" does not mention \"" << words << '"';
}

template <class Action>
std::string message_from(Action action) {
  try {
    action();
  } catch (const kernels::BackendError& error) {
    return error.what();
  }
  return "no error";
}

void expect_unavailable(const Machine& broken, const std::string& words, int device = 0) {
  machine() = broken;
  const kernels::Hardware hardware = kCuda.probe(device);
  EXPECT_FALSE(hardware.available);
  EXPECT_TRUE(mentions(hardware.description, words));
  EXPECT_TRUE(mentions(message_from([&] { kCuda.open({}, {.device = device}); }), words));
  EXPECT_EQ(live_resources(), 0);
}

/// Makes each kind of call that the back end has.
void use_everything() {
  kernels::cuda::forget_checked_shapes();
  const test::Rig rig(kCuda, {.replications = 2, .variants = 2, .study_replications = 2});
  const test::LoopInstance instance = test::gaussian_cases()[2].build(rig, 5);
  rig->prepare(instance.loop)->run({1, 1, 0});
  const kernels::Array sums = rig->allocate(1, rig.members());
  rig->multiply(sums, 1, rig.random(1, 1, 5), false, instance.state[0], false);
  rig->add_dot(sums, 1, instance.state[0], instance.state[0]);
  rig.moments(sums, 1e9);
  rig.read(sums);
}

TEST(CudaErrors, AWorkingCardIsDescribed) {
  machine() = {.devices = 2, .memory_bytes = 1 << 30};
  const kernels::Hardware hardware = kCuda.probe(1);
  EXPECT_TRUE(hardware.available);
  EXPECT_EQ(hardware.description, "SIMT test double 1 (sm_75, 2 multiprocessors, 1024 MiB)");
  EXPECT_EQ(hardware.devices, 2);
  EXPECT_EQ(hardware.float64_slowdown, 32);
  EXPECT_EQ(hardware.free_bytes, 1 << 30);
}

TEST(CudaErrors, EachMissingPieceHasItsCure) {
  expect_unavailable({.driver_version = 0}, "no NVIDIA driver is installed");
  expect_unavailable({.driver_version = 11040}, "driver supports CUDA 11.4");
  expect_unavailable({.devices = 0}, "CUDA_VISIBLE_DEVICES");
  expect_unavailable({.devices = 2}, "give --device a number from 0 to 1", 2);
  expect_unavailable({}, "there is no GPU -1", -1);
  expect_unavailable({.architecture = 89, .has_kernel_image = false}, "-DCMAKE_CUDA_ARCHITECTURES=89");
  expect_unavailable({.architecture = 70, .has_kernel_image = false}, "-DCMAKE_CUDA_ARCHITECTURES=70");
  expect_unavailable({.architecture = 61, .has_kernel_image = false}, "older than sm_70");
  expect_unavailable({.context_error = cudaErrorDevicesUnavailable}, "another process has the GPU");
  expect_unavailable({.context_error = cudaErrorMemoryAllocation}, "out of memory");
}

TEST(CudaErrors, AnUnusableCardIsPresentUnlessItIsHidden) {
  const auto present = [](const Machine& played) {
    machine() = played;
    return kCuda.probe(0).present;
  };
  const Machine with_cards[] = {{},
                                {.driver_version = 11040},
                                {.has_kernel_image = false},
                                {.context_error = cudaErrorDevicesUnavailable},
                                {.context_error = cudaErrorMemoryAllocation}};
  for (const char* none : {"", "-1", "NoDevFiles"}) {
    setenv("CUDA_VISIBLE_DEVICES", none, 1);
    EXPECT_FALSE(present({.driver_version = 11040})) << "too old a driver fails before it reads the variable";
  }
  unsetenv("CUDA_VISIBLE_DEVICES");
  for (const Machine& played : with_cards) EXPECT_TRUE(present(played));
  EXPECT_FALSE(present({.driver_version = 0}));
  EXPECT_FALSE(present({.devices = 0}));
  EXPECT_FALSE(present({.driver_version = 11040, .devices = 0}));
}

TEST(CudaErrors, CountingOpensNoCardAndUsingOneOpensNoOther) {
  machine() = {.devices = 4};
  EXPECT_EQ(kCuda.count_devices(), 4);
  EXPECT_EQ(machine().contexts, 0U);
  kCuda.probe(2);
  kCuda.open({}, {.device = 2})->wait();
  EXPECT_EQ(machine().contexts, 1U << 2);
  machine() = {.driver_version = 0};
  EXPECT_EQ(kCuda.count_devices(), 0);
}

TEST(CudaErrors, ACardSaysHowManyMembersFillIt) {
  machine() = {.multiprocessors = 80};
  const kernels::Hardware card = kCuda.probe(0);
  EXPECT_EQ(card.members_to_fill(1, false), 80 * 512);  // a thread each
  EXPECT_EQ(card.members_to_fill(1024, false), 80 * 8);
  EXPECT_EQ(card.members_to_fill(1'000'000, false), 80);
  EXPECT_EQ(card.members_to_fill(1'000'000, true), 1);
  EXPECT_EQ(kReference.probe(0).members_to_fill(10, false), 1);
}

TEST(CudaErrors, OutOfMemoryNamesTheSizeAndLeavesTheBackEndUsable) {
  machine() = {.memory_bytes = 1 << 20};
  const test::Rig rig(kCuda, {});
  const std::string message = message_from([&] { rig->allocate(1024, 1024); });
  EXPECT_TRUE(mentions(message, "out of memory"));
  EXPECT_TRUE(mentions(message, "allocating 8 MiB"));
  EXPECT_TRUE(test::identical(rig.read(rig.array(1, 1, {3})), {3}));
}

// In a process of its own, because the library stays loaded once another test has found it.
TEST(CudaErrorsDeathTest, MissingCublasIsReportedAtTheFirstDenseProduct) {
  ::testing::FLAGS_gtest_death_test_style = "threadsafe";
  const auto report = [] {
    machine() = {.has_cublas = false};
    std::cerr << message_from(use_everything);
    std::_Exit(live_resources());
  };
  EXPECT_EXIT(report(), ::testing::ExitedWithCode(0), "libcublas.*LD_LIBRARY_PATH");
}

TEST(CudaErrors, DenseProductsCanDoWithoutCublas) {
  machine() = {.has_cublas = false};
  setenv("SIADMM_WITHOUT_CUBLAS", "1", 1);
  const test::Rig rig(kCuda, {});
  const kernels::Array matrix = rig.array(2, 2, {1, 2, 3, 4});
  const kernels::Array in = rig.array(2, 1, {1, 10});
  const kernels::Array out = rig.array(2, 1, {NAN, NAN});
  rig->multiply(out, 2, matrix, false, in, false);
  rig->multiply(out, 1, matrix, true, in, true);
  unsetenv("SIADMM_WITHOUT_CUBLAS");
  machine() = {};
  EXPECT_TRUE(test::identical(rig.read(out), {83, 127}));
}

TEST(CudaErrors, AFailureOfAnyCallIsReportedAndLeaksNothing) {
  constexpr int kPlenty = 1000;
  machine() = {.calls_before_failure = kPlenty};
  use_everything();
  const int calls = kPlenty - machine().calls_before_failure;
  ASSERT_GT(calls, 30);
  for (int call = 0; call < calls; ++call) {
    machine() = {.calls_before_failure = call, .injected = cudaErrorMemoryAllocation};
    EXPECT_TRUE(mentions(message_from(use_everything), "--backend cpu")) << "call " << call;
    EXPECT_EQ(live_resources(), 0) << "call " << call;
  }
}

}  // namespace
}  // namespace siadmm::simt
