// A float64 matrix times a few columns. Unlike a BLAS, it gives a column the same bits whatever its
// neighbours are, which is what lets a batch be split freely.
#include "kernels/cpu/dispatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/multiply.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

constexpr Index kDoubles = kLanes<double>;

struct Product {
  Array out;
  double scale;
  Array matrix;
  Array in;
  bool add;

  HWY_INLINE void deliver(Index row, Index col, double sum) const {
    out(row, col) = scale * sum + (add ? out(row, col) : 0);
  }
};

/// Up to a vector of numbers, then zeros.
HWY_INLINE Vec<double> load_up_to(const double* from, Index count) {
  if (count >= kDoubles) return hn::LoadU(Tag<double>(), from);
  HWY_ALIGN double padded[kDoubles] = {};
  for (Index i = 0; i < count; ++i) padded[i] = from[i];
  return hn::Load(Tag<double>(), padded);
}

/// Two vectors of rows by kColumns columns of the result stay in registers.
template <int kColumns>
void multiply_plain(const Product& p, Index first) {
  for (Index row = 0; row < p.out.rows; row += 2 * kDoubles) {
    const Index count = std::min(2 * kDoubles, p.out.rows - row);
    Sums<double> upper;
    Sums<double> lower;
    for (Index k = 0; k < p.in.rows; ++k) {
      const Vec<double> top = load_up_to(&p.matrix(row, k), count);
      const Vec<double> bottom =
          count > kDoubles ? load_up_to(&p.matrix(row + kDoubles, k), count - kDoubles) : splat<double>(0);
      HWY_UNROLL(4)
      for (int c = 0; c < kColumns; ++c) {
        upper.add(c, top, splat<double>(p.in(k, first + c)));
        lower.add(c, bottom, splat<double>(p.in(k, first + c)));
      }
    }
    HWY_UNROLL(4)
    for (int c = 0; c < kColumns; ++c) {
      HWY_ALIGN double sums[2 * kDoubles];
      hn::Store(upper.part[c], Tag<double>(), sums);
      hn::Store(lower.part[c], Tag<double>(), sums + kDoubles);
      for (Index i = 0; i < count; ++i) p.deliver(row + i, first + c, sums[i]);
    }
  }
}

template <int kColumns>
void multiply_transposed(const Product& p, Index first) {
  for (Index row = 0; row < p.out.rows; ++row) {
    Sums<double> sums;
    for (Index k = 0; k < p.in.rows; k += kDoubles) {
      const Vec<double> entries = load_up_to(&p.matrix(k, row), p.in.rows - k);
      HWY_UNROLL(4)
      for (int c = 0; c < kColumns; ++c) sums.add(c, entries, load_up_to(&p.in(k, first + c), p.in.rows - k));
    }
    HWY_UNROLL(4)
    for (int c = 0; c < kColumns; ++c) {
      p.deliver(row, first + c, hn::GetLane(hn::SumOfLanes(Tag<double>(), sums.part[c])));
    }
  }
}

void multiply_some(Array out, double scale, Array matrix, bool transposed, Array in, bool add) {
  const Product product{out, scale, matrix, in, add};
  Index col = 0;
  for (; col + 4 <= out.cols; col += 4)
    (transposed ? multiply_transposed<4> : multiply_plain<4>)(product, col);
  for (; col < out.cols; ++col) (transposed ? multiply_transposed<1> : multiply_plain<1>)(product, col);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::kernels::cpu {

HWY_EXPORT(multiply_some);

void multiply_columns(Array out, double scale, Array matrix, bool transposed, Array in, bool add) {
  HWY_DYNAMIC_DISPATCH(multiply_some)(out, scale, matrix, transposed, in, add);
}

}  // namespace siadmm::kernels::cpu
#endif
