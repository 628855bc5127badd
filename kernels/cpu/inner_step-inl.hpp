// The inner step of SI-ADMM on a tile.
#if defined(SIADMM_CPU_INNER_STEP_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_INNER_STEP_INL
#undef SIADMM_CPU_INNER_STEP_INL
#else
#define SIADMM_CPU_INNER_STEP_INL
#endif

#include "kernels/cpu/tile_matrix-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

template <class Tiles>
class InnerStep {
 public:
  using Real = typename Tiles::Real;
  using V = Vec<Real>;

  struct State {
    Rows<Real> iterate;
    Rows<Real> target;
    Rows<Real> scratch;  // for H v, if H is dense
  };

  InnerStep(const Tiles& tiling, const Curvature& h)
      : rows_(tiling.rows()),
        form_(h.dense()    ? Form::dense
              : h.rows > 1 ? Form::diagonal
                           : Form::scalar),
        scalar_(static_cast<Real>(h.values[0])) {
    if (form_ == Form::diagonal) diagonal_ = tiling.tabulate(h.rows, [&](Index i) { return h.diagonal(i); });
    if (form_ == Form::dense) dense_ = TileMatrix<Tiles>(tiling, h);
  }

  Buffer<Real> make_scratch(const Tiles& tiling) const {
    return form_ == Form::dense ? tiling.zeros() : Buffer<Real>();
  }

  /// v += length * (t - H v) - scaled_slope * features. Returns the new v . upcoming, which the next step
  /// needs, so that a sample costs one pass over the tile.
  HWY_INLINE V operator()(State state, V length, V scaled_slope, Rows<Real> features,
                          Rows<Real> upcoming) const {
    if (form_ == Form::scalar) return pass<Form::scalar>(state, length, scaled_slope, features, upcoming);
    if (form_ == Form::diagonal) return pass<Form::diagonal>(state, length, scaled_slope, features, upcoming);
    dense_.multiply(state.iterate, state.scratch);
    return pass<Form::dense>(state, length, scaled_slope, features, upcoming);
  }

 private:
  enum class Form : std::uint8_t { scalar, diagonal, dense };

  template <Form kForm>
  HWY_INLINE V pass(State state, V length, V scaled_slope, Rows<Real> features, Rows<Real> upcoming) const {
    const V scalar = splat<Real>(scalar_);
    const Real* diagonal = diagonal_.data();
    const Index rows = rows_;
    Sums<Real> projection;
    for (Index first = 0; first < rows; first += 4) {
      HWY_UNROLL(4)
      for (int k = 0; k < 4; ++k) {
        const Index row = first + k;
        V v = state.iterate[row];
        V descent = state.target[row];
        if constexpr (kForm == Form::scalar) descent = hn::NegMulAdd(scalar, v, descent);
        if constexpr (kForm == Form::diagonal)
          descent = hn::NegMulAdd(Tiles::coefficient(diagonal, row), v, descent);
        if constexpr (kForm == Form::dense) descent = descent - state.scratch[row];
        v = hn::NegMulAdd(scaled_slope, features[row], hn::MulAdd(length, descent, v));
        state.iterate.set(row, v);
        projection.add(k, v, upcoming[row]);
      }
    }
    return Tiles::total(projection);
  }

  Index rows_;
  Form form_;
  Real scalar_;
  Buffer<Real> diagonal_;
  TileMatrix<Tiles> dense_;
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
