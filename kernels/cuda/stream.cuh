// The streams of kernels/math/stream.hpp on cuRAND's Philox, with no generator state to keep.
#pragma once

#include <curand_kernel.h>

#include <cstdint>
#include <type_traits>

#include "kernels/cuda/quad.hpp"
#include "kernels/math/minibatch.hpp"

namespace siadmm::kernels::cuda {

struct Stream {
  std::uint64_t seed;
  std::uint64_t subsequence;

 private:
  __device__ static unsigned low(std::uint64_t value) { return static_cast<unsigned>(value); }
  __device__ static unsigned high(std::uint64_t value) { return static_cast<unsigned>(value >> 32); }

  template <class Real>
  __device__ __forceinline__ static auto box_muller(unsigned for_radius, unsigned for_angle) {
    if constexpr (std::is_same_v<Real, float>) {
      return _curand_box_muller(for_radius, for_angle);
    } else {
      // cuRAND's float64 normals take twice the words, so the two precisions would see different samples.
      const double radius = sqrt(-2 * log(to_uniform(for_radius)));
      double sine = 0;
      double cosine = 0;
      sincospi(2 * to_uniform(for_angle), &sine, &cosine);
      return double2{radius * sine, radius * cosine};
    }
  }

 public:
  /// What curand4 returns after curand_init(seed, subsequence, 4 * counter).
  __device__ __forceinline__ uint4 words(std::uint64_t counter) const {
    return curand_Philox4x32_10({low(counter), high(counter), low(subsequence), high(subsequence)},
                                {low(seed), high(seed)});
  }

  /// In float32, what curand_normal4 returns there.
  template <class Real>
  __device__ __forceinline__ Quad<Real> normals(std::uint64_t counter) const {
    const uint4 w = words(counter);
    const auto first = box_muller<Real>(w.x, w.y);
    const auto second = box_muller<Real>(w.z, w.w);
    return {{first.x, first.y, second.x, second.y}};
  }

  __device__ __forceinline__ ScalarDraw scalars(std::uint64_t counter) const {
    const uint4 w = words(counter);
    const double2 pair = box_muller<double>(w.x, w.y);
    return {pair.x, pair.y, to_uniform(w.z)};
  }
};

}  // namespace siadmm::kernels::cuda
