// A thread's share of a job's vectors: a run of consecutive quads, in registers or in memory. Loops are
// written once against either.
//
// The runs are aligned to the end of the vector. Spare quads therefore come first, where zero constants keep
// them zero without a test, and only a thread's last quad can be ragged.
#pragma once

#include <type_traits>

#include "kernels/cuda/constants.hpp"
#include "kernels/cuda/team.cuh"

namespace siadmm::kernels::cuda {

/// What all the threads of a launch know.
struct Assignment {
  Batch batch;
  Plan plan;
  void* workspace;
};

/// A thread's quads of a read-only vector. They stay in the cache, where they cost a load a step and no
/// registers.
template <class Real>
struct Constant {
  const Quad<Real>* own;
  int stride;

  __device__ const Quad<Real>& operator()(int q, int /*v*/ = 0) const { return own[Index{q} * stride]; }
};

/// A thread's place in a job.
template <class Team>
class Seat {
 public:
  __device__ Seat(Team& team, const Assignment& assignment, Index job)
      : team_(team),
        assignment_(assignment),
        replication_(job % assignment.batch.replications),
        first_variant_(static_cast<int>(job / assignment.batch.replications) *
                       assignment.plan.shape.variants) {}

  __device__ Team& team() const { return team_; }
  __device__ const Batch& batch() const { return assignment_.batch; }
  __device__ const Plan& plan() const { return assignment_.plan; }

  /// Negative for a thread that starts with spare quads.
  __device__ Index first_quad() const {
    return plan().quads - Index{team_.size() - team_.rank()} * plan().shape.quads;
  }

  template <class Real>
  __device__ Constant<Real> constant(const Quad<Real>* spread) const {
    return {spread + team_.rank(), team_.size()};
  }

  __device__ std::uint64_t subsequence(Side side) const {
    return subsequence_of(batch().first_replication + replication_, side);
  }

  /// A spare team, or the last job of a replication, has variants that do not exist. They pose as the first.
  __device__ bool exists(int v) const { return first_variant_ + v < static_cast<int>(batch().variants); }
  __device__ int variant(int v) const { return exists(v) ? first_variant_ + v : 0; }
  __device__ Index member(int v) const { return variant(v) * batch().replications + replication_; }

 private:
  Team& team_;
  const Assignment& assignment_;
  Index replication_;
  int first_variant_;
};

template <class RealType, class TeamType, int Quads, int Variants>
class RegisterTile : public Seat<TeamType> {
 public:
  using Real = RealType;
  using Team = TeamType;
  static constexpr bool kInMemory = false;
  static constexpr int kMaxThreads = kMaxRegisterTeam;
  static constexpr int kQuadsInRegisters = Quads * Variants;  // of each vector

  template <int Count>
  struct Registers {
    Quad<Real> quads[Count][Quads];

    __device__ Quad<Real>& operator()(int q, int v = 0) { return quads[v][q]; }
    __device__ const Quad<Real>& operator()(int q, int v = 0) const { return quads[v][q]; }
  };
  using Vector = Registers<1>;

  __device__ RegisterTile(Team& team, const Assignment& assignment, Index job)
      : Seat<Team>(team, assignment, job) {}

  __device__ int quads() const { return Quads; }
  __device__ Vector vector() { return {}; }
  __device__ Registers<Variants> variant_vector() { return {}; }

  template <class Work>
  __device__ __forceinline__ void for_each_quad(Work work) const {
#pragma unroll
    for (int q = 0; q < Quads; ++q) work(q);
  }

  template <class Work>
  __device__ __forceinline__ void for_each_variant(Work work) const {
#pragma unroll
    for (int v = 0; v < Variants; ++v) work(v);
  }
};

/// In shared memory or the global workspace, laid out [vector][quad][thread of the block]: coalesced, and
/// free of bank conflicts in float32, whatever the team's size. Teammates can read each other's quads.
template <class RealType, class TeamType>
class MemoryTile : public Seat<TeamType> {
 public:
  using Real = RealType;
  using Team = TeamType;
  static constexpr bool kInMemory = true;
  static constexpr int kQuadsInRegisters = 0;
  static constexpr int kMaxThreads = max_memory_team(std::is_same_v<Real, float>);

  struct Vector {
    Quad<Real>* own;
    Index variant_stride;

    __device__ Quad<Real>& operator()(int q, int v = 0) const {
      return own[v * variant_stride + Index{q} * blockDim.x];
    }
  };

  __device__ MemoryTile(Team& team, const Assignment& assignment, Index job)
      : Seat<Team>(team, assignment, job), unclaimed_(block_memory(assignment) + threadIdx.x) {}

  __device__ int quads() const { return this->plan().shape.quads; }

  /// Each call claims one of the vectors that the Workload counts.
  __device__ Vector vector() { return claim(1); }
  __device__ Vector variant_vector() { return claim(this->plan().shape.variants); }

  template <class Work>
  __device__ __forceinline__ void for_each_quad(Work work) const {
#pragma unroll 1
    for (int q = 0; q < quads(); ++q) work(q);
  }

  template <class Work>
  __device__ __forceinline__ void for_each_variant(Work work) const {
#pragma unroll 1
    for (int v = 0; v < this->plan().shape.variants; ++v) work(v);
  }

  /// This thread's quad q of matrix * x. The team must sync between writing x and this, and again before x
  /// next changes.
  __device__ Quad<Real> product(const Columns<Real>& matrix, const Vector& x, int q, int v = 0) const {
    const int rank = this->team().rank();
    const auto spare = static_cast<int>(matrix.stride - this->plan().quads);
    int owner = spare / quads();
    int owners_quad = spare % quads();
    const Quad<Real>* entries = &this->constant(matrix[0])(q);
    Quad<Real> sum{};
#pragma unroll 1
    for (Index left = this->plan().quads; left > 0; --left) {
      const Quad<Real> factors = (&x(owners_quad, v))[owner - rank];
      for (int col = 0; col < 4; ++col, entries += matrix.stride) {
        const Quad<Real> column = *entries;
        for (int k = 0; k < 4; ++k) sum[k] += column[k] * factors[col];
      }
      if (++owners_quad == quads()) {
        owners_quad = 0;
        ++owner;
      }
    }
    return sum;
  }

 private:
  __device__ static Quad<Real>* block_memory(const Assignment& assignment) {
    const Plan& plan = assignment.plan;
    if (plan.shape.storage == Storage::shared)
      return reinterpret_cast<Quad<Real>*>(shared_memory + kMailboxBytes);
    return static_cast<Quad<Real>*>(assignment.workspace) + plan.tile_quads * blockDim.x * blockIdx.x;
  }

  __device__ Vector claim(int count) {
    const Vector claimed{unclaimed_, Index{quads()} * blockDim.x};
    unclaimed_ += count * claimed.variant_stride;
    return claimed;
  }

  Quad<Real>* unclaimed_;
};

/// Calls visit(q, v, k, element) for each coordinate of the tile that the array has.
template <class Tile, class Visit>
__device__ __forceinline__ void for_each_element(const Tile& tile, const Array& array, Visit visit) {
  const Index first_row = 4 * tile.first_quad();
  const Index length = 4 * Index{tile.quads()};
  const auto begin = static_cast<int>(clamp_between<Index>(-first_row, 0, length));
  const auto end = static_cast<int>(clamp_between<Index>(array.rows - first_row, 0, length));
  tile.for_each_variant([&](int v) {
    const Index first = tile.member(v) * array.rows + first_row;
    tile.for_each_quad([&](int q) {
#pragma unroll
      for (int k = 0; k < 4; ++k) {
        const int i = 4 * q + k;
        if (tile.exists(v) && i >= begin && i < end) visit(q, v, k, array.data[first + i]);
      }
    });
  });
}

template <class Tile>
__device__ __forceinline__ auto load(Tile& tile, const Array& array) {
  auto vector = tile.variant_vector();
  tile.for_each_variant([&](int v) { tile.for_each_quad([&](int q) { vector(q, v) = {}; }); });
  for_each_element(tile, array, [&](int q, int v, int k, double element) {
    vector(q, v)[k] = static_cast<typename Tile::Real>(element);
  });
  return vector;
}

template <class Tile, class Vector>
__device__ __forceinline__ void store(const Tile& tile, const Vector& vector, const Array& array) {
  for_each_element(tile, array, [&](int q, int v, int k, double& element) { element = vector(q, v)[k]; });
}

/// array += weight * vector, in float64.
template <class Tile, class Vector>
__device__ __forceinline__ void accumulate(const Tile& tile, double weight, const Vector& vector,
                                           const Array& array) {
  for_each_element(tile, array,
                   [&](int q, int v, int k, double& element) { element += weight * vector(q, v)[k]; });
}

/// The team's sum of `start` and a . (variant v of b).
template <class Tile, class A, class B>
__device__ __forceinline__ auto dot(const Tile& tile, const A& a, const B& b, int v,
                                    typename Tile::Real start) {
  tile.for_each_quad([&](int q) {
    const auto left = a(q);
    const auto right = b(q, v);
    for (int k = 0; k < 4; ++k) start += left[k] * right[k];
  });
  return tile.team().sum(start);
}

}  // namespace siadmm::kernels::cuda
