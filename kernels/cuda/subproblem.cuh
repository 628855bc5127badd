// The step that GaussianLoop and TableLoop share: v <- v + length (target - H v) - scaled_slope * direction.
#pragma once

#include "kernels/cuda/tile.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
struct DeviceSubproblem {
  template <class Loop>
  DeviceSubproblem(const Loop& loop, Constants<Real>& constants)
      : iterate(loop.iterate), target(loop.target) {
    std::vector<double> entries(iterate.rows);
    if (loop.curvature.dense()) {
      dense = constants.square(loop.curvature);
    } else {
      for (Index i = 0; i < iterate.rows; ++i) entries[i] = loop.curvature.diagonal(i);
    }
    diagonal = constants.vector(entries);
  }

  /// Adds what a TeamSubproblem needs to the rest of a loop's needs.
  static Workload added_to(Workload workload, const Curvature& curvature) {
    workload.variant_vectors += 2;
    if (curvature.dense()) {
      workload.vectors += 1;
      workload.dense_products += 1;
      workload.register_variants = 0;
    }
    return workload;
  }

  Array iterate;
  Array target;
  const Quad<Real>* diagonal;
  Columns<Real> dense;  // null unless H is dense
};

/// Construct it after everything else that claims vectors: its last one exists only when H is dense.
template <class Tile>
class TeamSubproblem {
 public:
  using Real = typename Tile::Real;
  using Vectors = decltype(std::declval<Tile>().variant_vector());

  __device__ __forceinline__ TeamSubproblem(Tile& tile, const DeviceSubproblem<Real>& problem)
      : tile_(tile),
        problem_(problem),
        diagonal_(tile.constant(problem.diagonal)),
        iterate_(load(tile, problem.iterate)),
        target_(load(tile, problem.target)),
        curved_(tile.vector()) {}

  __device__ const Vectors& iterate() const { return iterate_; }
  __device__ __forceinline__ void save() const { store(tile_, iterate_, problem_.iterate); }

  template <class Direction>
  __device__ __forceinline__ void step(int v, Real length, Real scaled_slope, const Direction& direction) {
    if constexpr (Tile::kInMemory) {
      if (problem_.dense.data != nullptr) {
        tile_.team().sync();
        tile_.for_each_quad([&](int q) { curved_(q) = tile_.product(problem_.dense, iterate_, q, v); });
        tile_.team().sync();
        return update(v, length, scaled_slope, direction,
                      [&](int q, const Quad<Real>&) { return curved_(q); });
      }
    }
    update(v, length, scaled_slope, direction, [&](int q, const Quad<Real>& x) {
      Quad<Real> curved = diagonal_(q);
      for (int k = 0; k < 4; ++k) curved[k] *= x[k];
      return curved;
    });
  }

 private:
  template <class Direction, class Curve>
  __device__ __forceinline__ void update(int v, Real length, Real scaled_slope, const Direction& direction,
                                         Curve curve) {
    tile_.for_each_quad([&](int q) {
      Quad<Real> x = iterate_(q, v);
      const Quad<Real> curved = curve(q, x);
      const Quad<Real> target = target_(q, v);
      const Quad<Real> along = direction(q);
      for (int k = 0; k < 4; ++k)
        x[k] = inner_step(x[k], curved[k], target[k], length, scaled_slope, along[k]);
      iterate_(q, v) = x;
    });
  }

  const Tile& tile_;
  const DeviceSubproblem<Real>& problem_;
  Constant<Real> diagonal_;
  Vectors iterate_;
  Vectors target_;
  typename Tile::Vector curved_;
};

}  // namespace siadmm::kernels::cuda
