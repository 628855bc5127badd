// The passes of a mini-batch step over one panel: a tile's worth of coordinates, which stays in the cache.
#if defined(SIADMM_CPU_MINIBATCH_PANEL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_MINIBATCH_PANEL_INL
#undef SIADMM_CPU_MINIBATCH_PANEL_INL
#else
#define SIADMM_CPU_MINIBATCH_PANEL_INL
#endif

#include "kernels/cpu/features-inl.hpp"
#include "kernels/cpu/tiling-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// The rows of what a panel tells the others, as in SegmentSums and TruthProducts, and of what it is told: a
/// vector each.
enum Note : Index { kHead, kSquares, kCross, kEU, kEZ, kTU, kTZ, kBackwardCarry, kForwardCarry, kNotes };

/// Standard normals, in stages that fit the first cache.
template <class Real>
void draw_normal_rows(const Philox<Real>& philox, std::uint64_t first_counter, Index rows, Rows<Real> out) {
  constexpr Index kRowsAStage = 6144 / sizeof(Vec<Real>);
  const auto finish = [&]<Index kPairs>(Index& row, Index end) HWY_ATTR {
    for (; row + 2 * kPairs <= end; row += 2 * kPairs) {
      const auto normals = rotate<kPairs>(out.from(row));
      HWY_UNROLL(8)
      for (Index k = 0; k < 2 * kPairs; ++k) out.set(row + k, normals[k]);
    }
  };
  for (Index row = 0; row < rows;) {
    const Index end = std::min(row + kRowsAStage, rows);
    draw_radii(philox, first_counter + row / 4, end - row, out.from(row));
    finish.template operator()<3>(row, end);
    finish.template operator()<1>(row, end);
  }
}

/// Feedback and scale are 0 from the noise's place on, which keeps the intercept and the padding out of both
/// recursions.
template <class Tiles>
struct MinibatchPanel {
  using Real = typename Tiles::Real;
  using V = Vec<Real>;

  Index rows;
  const Real* feedback;
  const Real* scale;
  std::span<const Real> decay;  // the correlation's powers from 0, for as long as they are above rounding

  /// Sums up each lane as if nothing lay beyond it.
  HWY_NOINLINE void survey(Rows<Real> iterate, Rows<Real> normals, Rows<Real> notes) const {
    V carry = splat<Real>(0);
    V squares = carry, cross = carry, e_u = carry, e_z = carry;
    const auto visit = [&](Index row) HWY_ATTR {
      const V u = backward(row, iterate[row], carry);
      squares = hn::MulAdd(u, u, squares);
      cross = hn::MulAdd(u, normals[row], cross);
      return u;
    };
    Index row = rows - 1;
    for (const Real power : decay) {
      const V e = splat<Real>(power) * Tiles::coefficient(scale, row);
      e_z = hn::MulAdd(e, normals[row], e_z);
      e_u = hn::MulAdd(e, visit(row--), e_u);
    }
    for (; row >= 0; --row) visit(row);
    notes.set(kHead, carry);
    notes.set(kSquares, squares);
    notes.set(kCross, cross);
    notes.set(kEU, e_u);
    notes.set(kEZ, e_z);
  }

  /// out = scale * (a z + b u), whose forward recursion is the step along the gradient. Finding u again costs
  /// less than keeping it in memory.
  HWY_NOINLINE void mix(Rows<Real> iterate, Rows<Real> normals, V carry, V a, V b, Rows<Real> out) const {
    for (Index row = rows - 1; row >= 0; --row) {
      const V u = backward(row, iterate[row], carry);
      out.set(row, Tiles::coefficient(scale, row) * hn::MulAdd(b, u, a * normals[row]));
    }
  }

  /// sum += size * v, and then v += length * (t - H v) - F mixed. curved(row, v) is that row of H v.
  template <class Curved>
  HWY_NOINLINE void step(Rows<Real> iterate, Rows<Real> target, Rows<Real> sum, Rows<Real> mixed, V feature,
                         V length, V size, Curved curved) const {
    const Real* own_feedback = feedback;
    for (Index row = 0, end = rows; row < end; ++row) {
      feature = hn::MulAdd(feature, Tiles::coefficient(own_feedback, row), mixed[row]);
      const V v = iterate[row];
      if (sum.data != nullptr) sum.set(row, hn::MulAdd(size, v, sum[row]));
      iterate.set(row, v + hn::MulSub(length, target[row] - curved(row, v), feature));
    }
  }

 private:
  /// Returns that row of u. The carry waits on one multiply-add a row, and not on two.
  HWY_INLINE V backward(Index row, V offset, V& carry) const {
    const V u = Tiles::coefficient(scale, row) * (offset + carry);
    const V own = Tiles::coefficient(feedback, row);
    carry = hn::MulAdd(own, carry, own * offset);
    return u;
  }
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
