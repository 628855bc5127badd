// Distributed stochastic approximation.
#include "kernels/cpu/dispatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/dsa_loop.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/sampler-inl.hpp"
#include "kernels/cpu/tile_matrix-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

template <class TilingType>
class DsaKernel {
 public:
  using Tiles = TilingType;
  using Real = typename Tiles::Real;
  using V = Vec<Real>;

  DsaKernel(const Tiles& tiling, const DsaLoop& loop)
      : tiling_(tiling),
        tables_(tiling, loop.source),
        truth_x_(tiling.tabulate(std::ssize(loop.truth_x), [&](Index i) { return loop.truth_x[i]; })),
        truth_y_(tiling.tabulate(std::ssize(loop.truth_y), [&](Index i) { return loop.truth_y[i]; })),
        from_x_(tiling, loop.from_x),
        from_y_(tiling, loop.from_y),
        a_(tiling, loop.a),
        squared_radius_(static_cast<Real>(loop.squared_radius)),
        rule_(loop.rule),
        offset_x_(loop.offset_x),
        offset_y_(loop.offset_y) {}

  void run(Index tile, const Slice& slice) const {
    const Buffer<Real> x = tiling_.load(offset_x_, tile);
    const Buffer<Real> y = tiling_.load(offset_y_, tile);
    const Buffer<Real> direction = tiling_.zeros();
    Sampler<Tiles> sampler_x(tiling_, tables_, Side::x, tile, slice);
    Sampler<Tiles> sampler_y(tiling_, tables_, Side::y, tile, slice);
    for (Index j = slice.first_step, count = 0; (count = sampler_x.refill()) > 0; j += count) {
      sampler_y.refill();
      for (Index s = 0; s < count; ++s) {
        const Real length = rule_.length<Real>(j + s);
        const V scaled_slope_x =
            sampler_x.scaled_slope(s, length, tiling_.dot(x.rows(), sampler_x.features(s)));
        const V scaled_slope_y =
            sampler_y.scaled_slope(s, length, tiling_.dot(y.rows(), sampler_y.features(s)));
        from_x_.multiply(sampler_x.features(s), direction.rows());
        subtract(x.rows(), scaled_slope_x, direction.rows());
        from_y_.multiply(sampler_y.features(s), direction.rows());
        subtract(x.rows(), scaled_slope_y, direction.rows());
        a_.multiply(x.rows(), y.rows());
        keep_in_ball(x.rows(), y.rows());
      }
    }
    tiling_.store(x.rows(), offset_x_, tile);
    tiling_.store(y.rows(), offset_y_, tile);
  }

 private:
  HWY_INLINE void subtract(Rows<Real> v, V scaled_slope, Rows<Real> direction) const {
    for (Index row = 0; row < tiling_.rows(); ++row)
      v.set(row, hn::NegMulAdd(scaled_slope, direction[row], v[row]));
  }

  static HWY_INLINE V whole(Rows<Real> offset, const Buffer<Real>& truth, Index row) {
    return offset[row] + Tiles::coefficient(truth.data(), row);
  }

  HWY_INLINE void keep_in_ball(Rows<Real> x, Rows<Real> y) const {
    Sums<Real> squares;
    for (Index row = 0; row < tiling_.rows(); ++row) {
      squares.add(0, whole(x, truth_x_, row), whole(x, truth_x_, row));
      squares.add(1, whole(y, truth_y_, row), whole(y, truth_y_, row));
    }
    const V squared_norm = Tiles::total(squares);
    const auto outside = squared_norm > splat<Real>(squared_radius_);
    if (hn::AllFalse(Tag<Real>(), outside)) return;
    const V excess =
        hn::IfThenElseZero(outside, splat<Real>(1) - hn::Sqrt(splat<Real>(squared_radius_) / squared_norm));
    for (Index row = 0; row < tiling_.rows(); ++row) {
      x.set(row, hn::NegMulAdd(excess, whole(x, truth_x_, row), x[row]));
      y.set(row, hn::NegMulAdd(excess, whole(y, truth_y_, row), y[row]));
    }
  }

  const Tiles& tiling_;
  SourceTables<Tiles> tables_;
  Buffer<Real> truth_x_;
  Buffer<Real> truth_y_;
  TileMatrix<Tiles> from_x_;
  TileMatrix<Tiles> from_y_;
  TileMatrix<Tiles> a_;
  Real squared_radius_;
  StepRule rule_;
  Array offset_x_;
  Array offset_y_;
};

std::unique_ptr<Stepper> make_dsa(VectorBackend& backend, const DsaLoop& loop) {
  return make_tiled<DsaKernel>(backend, loop);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::kernels::cpu {

HWY_EXPORT(make_dsa);

std::unique_ptr<Stepper> vectorise(VectorBackend& backend, const DsaLoop& loop) {
  return HWY_DYNAMIC_DISPATCH(make_dsa)(backend, loop);
}

}  // namespace siadmm::kernels::cpu
#endif
