#include "kernels/math/stream.hpp"

#include <gtest/gtest.h>

#include "kernels/cpu/backend.hpp"

#if defined(SIADMM_HAVE_CURAND)
#define QUALIFIERS static inline
#include <cuda_runtime.h>
#include <curand_kernel.h>
#endif

namespace siadmm::kernels {
namespace {

TEST(Stream, GivesTheKnownWordsAndNormals) {
  struct Known {
    std::uint64_t seed, subsequence, block;
    Words words;
    std::array<double, 4> normals;
  };
  // Computed by a separate NumPy program.
  for (const Known& known : std::vector<Known>{
           {0ULL,
            0ULL,
            0ULL,
            {1713891541U, 3781805453U, 3159862348U, 2600524760U},
            {-0.9246625876655352, 0.9911376799303855, -0.48206858748717946, -0.6176089594591908}},
           {42ULL,
            3ULL,
            5ULL,
            {968222744U, 799657822U, 3356597183U, 922826486U},
            {1.5892098228091165, 0.6737107995826341, 0.6851195462029716, 0.15376493019343634}},
           {81985529216486895ULL,
            4294967298ULL,
            4294967297ULL,
            {2846403609U, 3365685668U, 2208522817U, 3110514634U},
            {-0.8868891920025906, 0.19027041548635637, -1.1382663084977884, -0.18598367007397995}},
       }) {
    const Words words = philox(known.seed, known.subsequence, known.block);
    EXPECT_EQ(words, known.words);
    for (int k = 0; k < 4; ++k) EXPECT_NEAR(to_normals<double>(words)[k], known.normals[k], 1e-14);
  }
}

/// Calls check(normal, seed, subsequence, block, word) for about 100,000 normals of the cpu back end, with
/// every instruction set and both layouts, across the carry of the block counter.
template <class Check>
void for_cpu_normals(bool single_precision, const Check& check) {
  constexpr std::uint64_t kSeed = 0x0123456789ABCDEF;
  constexpr std::uint64_t kFirstReplication = (std::uint64_t{1} << 31) - 3;
  for (const std::string& isa : cpu::instruction_sets()) {
    setenv("SIADMM_ISA", isa.c_str(), 1);
    for (const auto& [size, replications] : {std::pair<Index, Index>{63, 1024}, {19'999, 2}}) {
      cpu::VectorBackend backend({kSeed, kFirstReplication, replications, 1, replications, single_precision},
                                 1);
      const Array features = backend.allocate(size, replications);
      const auto blocks = static_cast<std::uint64_t>(counters_per_sample(size + 1));
      const std::uint64_t sample = ((std::uint64_t{1} << 32) - 1) / blocks;
      backend.prepare_sampler({.scale = std::vector<double>(size, 1)}, features)->run({1, 3, sample - 2});
      for (Index r = 0; r < replications; ++r) {
        for (Index i = 0; i < size; ++i)
          check(features(i, r), kSeed, 2 * (kFirstReplication + r), sample * blocks + i / 4, i % 4);
        if (::testing::Test::HasFailure()) FAIL() << isa << ", replication " << r;
      }
    }
  }
  unsetenv("SIADMM_ISA");
}

TEST(CpuSampler, IsWithinItsStatedAccuracyInFloat64) {
  for_cpu_normals(false, [](double normal, auto seed, auto subsequence, auto block, Index word) {
    ASSERT_NEAR(normal, to_normals<double>(philox(seed, subsequence, block))[word], 1e-12);
  });
}

TEST(CpuSampler, IsWithinItsStatedAccuracyInFloat32) {
  for_cpu_normals(true, [](double normal, auto seed, auto subsequence, auto block, Index word) {
    ASSERT_NEAR(normal, to_normals<float>(philox(seed, subsequence, block))[word], 2e-5);
  });
}

TEST(CpuSampler, AgreesWithCurand) {
#if defined(SIADMM_HAVE_CURAND)
  for_cpu_normals(true, [](double normal, auto seed, auto subsequence, auto block, Index word) {
    curandStatePhilox4_32_10_t state;
    curand_init(seed, subsequence, 4 * block, &state);
    const float4 z = curand_normal4(&state);
    ASSERT_NEAR(normal, (std::array{z.x, z.y, z.z, z.w}[word]), 2e-5);
  });
#else
  GTEST_SKIP() << "this build has no curand_kernel.h";
#endif
}

}  // namespace
}  // namespace siadmm::kernels
