#include "problem/products.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "problem/products.cpp"
#include <hwy/foreach_target.h>
// This must follow the line above.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace siadmm::problem::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::ScalableTag<double> kTag;
constexpr Index kLanes = hn::MaxLanes(kTag);
using Vec = decltype(hn::Zero(kTag));

HWY_INLINE Vec load(const double* from) { return hn::LoadU(kTag, from); }
HWY_INLINE double total(Vec v) { return hn::GetLane(hn::SumOfLanes(kTag, v)); }

/// a * b + c, rounded as a vector's lanes round it. So an entry does not depend on where its array ends.
HWY_INLINE double mul_add(double a, double b, double c) {
  return hn::GetLane(hn::MulAdd(hn::Set(kTag, a), hn::Set(kTag, b), hn::Set(kTag, c)));
}

double dot_on(const double* a, const double* b, Index size) {
  Vec sums[4] = {hn::Zero(kTag), hn::Zero(kTag), hn::Zero(kTag), hn::Zero(kTag)};
  Index i = 0;
  for (; i + 4 * kLanes <= size; i += 4 * kLanes) {
    HWY_UNROLL(4)
    for (int k = 0; k < 4; ++k)
      sums[k] = hn::MulAdd(load(a + i + k * kLanes), load(b + i + k * kLanes), sums[k]);
  }
  for (; i + kLanes <= size; i += kLanes) sums[0] = hn::MulAdd(load(a + i), load(b + i), sums[0]);
  double rest = 0;
  for (; i < size; ++i) rest += a[i] * b[i];
  return total((sums[0] + sums[1]) + (sums[2] + sums[3])) + rest;
}

void add_scaled_on(double* out, double scale, const double* a, Index size) {
  const Vec factor = hn::Set(kTag, scale);
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes)
    hn::StoreU(hn::MulAdd(factor, load(a + i), load(out + i)), kTag, out + i);
  for (; i < size; ++i) out[i] = mul_add(scale, a[i], out[i]);
}

void add_scaled_product_on(double* out, double scale, const double* a, const double* b, Index size) {
  const Vec factor = hn::Set(kTag, scale);
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes)
    hn::StoreU(hn::MulAdd(factor * load(a + i), load(b + i), load(out + i)), kTag, out + i);
  for (; i < size; ++i) out[i] = mul_add(scale * a[i], b[i], out[i]);
}

void shift_and_scale_on(double* x, Index size, double first, double second, double scale) {
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes)
    hn::StoreU((load(x + i) - hn::Set(kTag, first) - hn::Set(kTag, second)) * hn::Set(kTag, scale), kTag,
               x + i);
  for (; i < size; ++i) x[i] = (x[i] - first - second) * scale;
}

void gather_on(double* out, const double* x, const Index* rows, double centre, const double* factors,
               Index size) {
  const double* from = x + rows[0];
  if (rows[size - 1] - rows[0] >= size) {
    HWY_UNROLL(8)
    for (Index i = 0; i < size; ++i) out[i] = x[rows[i]];
    from = out;
  }
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes)
    hn::StoreU((load(from + i) - hn::Set(kTag, centre)) * load(factors + i), kTag, out + i);
  for (; i < size; ++i) out[i] = (from[i] - centre) * factors[i];
}

Range range_on(const double* x, Index size) {
  Vec least = hn::Set(kTag, x[0]);
  Vec greatest = least;
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes) {
    least = hn::Min(least, load(x + i));
    greatest = hn::Max(greatest, load(x + i));
  }
  Range found{hn::GetLane(hn::MinOfLanes(kTag, least)), hn::GetLane(hn::MaxOfLanes(kTag, greatest))};
  for (; i < size; ++i) found = {std::min(found.least, x[i]), std::max(found.greatest, x[i])};
  return found;
}

Scatter scatter_on(const double* x, const double* weights, Index size, double centre, double unit) {
  Vec sums[2] = {hn::Zero(kTag), hn::Zero(kTag)};
  Vec squares[2] = {hn::Zero(kTag), hn::Zero(kTag)};
  Index i = 0;
  for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
    HWY_UNROLL(2)
    for (int k = 0; k < 2; ++k) {
      const Vec offset = (load(x + i + k * kLanes) - hn::Set(kTag, centre)) * hn::Set(kTag, unit);
      const Vec weighted = offset * load(weights + i + k * kLanes);
      sums[k] = sums[k] + weighted;
      squares[k] = hn::MulAdd(weighted, offset, squares[k]);
    }
  }
  Scatter found{total(sums[0] + sums[1]), total(squares[0] + squares[1])};
  for (; i < size; ++i) {
    const double offset = (x[i] - centre) * unit;
    found.mean += weights[i] * offset;
    found.mean_square += weights[i] * offset * offset;
  }
  return found;
}

/// Four columns of a against kWidth of b. Past the last column of a, that one is read again.
template <int kWidth>
void cross_tile(Panel<double> out, Panel<const double> a, Panel<const double> b, Index first_a,
                Index first_b) {
  const double* left[4];
  Vec sums[4][kWidth];
  HWY_UNROLL(4)
  for (int r = 0; r < 4; ++r) {
    left[r] = a.col(std::min(first_a + r, a.cols - 1));
    HWY_UNROLL(3)
    for (int c = 0; c < kWidth; ++c) sums[r][c] = hn::Zero(kTag);
  }
  const double* right = b.col(first_b);
  const Index whole = a.rows - a.rows % kLanes;
  for (Index i = 0; i < whole; i += kLanes) {
    Vec shared[kWidth];
    HWY_UNROLL(3)
    for (int c = 0; c < kWidth; ++c) shared[c] = load(right + c * b.stride + i);
    HWY_UNROLL(4)
    for (int r = 0; r < 4; ++r) {
      const Vec own = load(left[r] + i);
      HWY_UNROLL(3)
      for (int c = 0; c < kWidth; ++c) sums[r][c] = hn::MulAdd(own, shared[c], sums[r][c]);
    }
  }
  double totals[4][kWidth];
  HWY_UNROLL(4)
  for (int r = 0; r < 4; ++r) {
    HWY_UNROLL(3)
    for (int c = 0; c < kWidth; ++c) totals[r][c] = total(sums[r][c]);
  }
  for (int c = 0; c < kWidth; ++c) {
    for (int r = 0; r < 4 && first_a + r < a.cols; ++r) {
      for (Index i = whole; i < a.rows; ++i) totals[r][c] += left[r][i] * right[c * b.stride + i];
      out.col(first_b + c)[first_a + r] += totals[r][c];
    }
  }
}

void add_cross_products_on(Panel<double> out, Panel<const double> a, Panel<const double> b, bool upper) {
  constexpr Index kColumnsInCache = 96;  // of b
  for (Index first = 0; first < b.cols; first += kColumnsInCache) {
    const Index end = std::min(b.cols, first + kColumnsInCache);
    for (Index j = 0; j < a.cols; j += 4) {
      Index k = upper ? std::max(first, j - j % 3) : first;
      for (; k + 3 <= end; k += 3) cross_tile<3>(out, a, b, j, k);
      for (; k < end; ++k) cross_tile<1>(out, a, b, j, k);
    }
  }
}

/// kWidth columns of out, from `first`, three vectors of rows at a time.
template <int kWidth>
void subtract_strip(Panel<double> out, Panel<const double> a, std::span<const Index> chosen,
                    const double* coefficients, Index stride, Index first) {
  Index i = 0;
  for (; i + 3 * kLanes <= out.rows; i += 3 * kLanes) {
    Vec sums[3][kWidth];
    HWY_UNROLL(4)
    for (int c = 0; c < kWidth; ++c) {
      HWY_UNROLL(3)
      for (int r = 0; r < 3; ++r) sums[r][c] = load(out.col(first + c) + i + r * kLanes);
    }
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      const double* column = a.col(chosen[k]) + i;
      const Vec own[3] = {load(column), load(column + kLanes), load(column + 2 * kLanes)};
      HWY_UNROLL(4)
      for (int c = 0; c < kWidth; ++c) {
        const Vec factor = hn::Set(kTag, coefficients[c * stride + k]);
        HWY_UNROLL(3)
        for (int r = 0; r < 3; ++r) sums[r][c] = hn::NegMulAdd(factor, own[r], sums[r][c]);
      }
    }
    HWY_UNROLL(4)
    for (int c = 0; c < kWidth; ++c) {
      HWY_UNROLL(3)
      for (int r = 0; r < 3; ++r) hn::StoreU(sums[r][c], kTag, out.col(first + c) + i + r * kLanes);
    }
  }
  for (int c = 0; c < kWidth && i < out.rows; ++c) {
    for (std::size_t k = 0; k < chosen.size(); ++k)
      add_scaled_on(out.col(first + c) + i, -coefficients[c * stride + k], a.col(chosen[k]) + i,
                    out.rows - i);
  }
}

void subtract_products_on(Panel<double> out, Panel<const double> a, std::span<const Index> chosen,
                          Panel<const double> coefficients) {
  constexpr std::size_t kStreams = 12;  // about as many as a processor can prefetch
  for (std::size_t k = 0; k < chosen.size(); k += kStreams) {
    const std::span<const Index> some = chosen.subspan(k, std::min(kStreams, chosen.size() - k));
    Index c = 0;
    for (; c + 4 <= out.cols; c += 4)
      subtract_strip<4>(out, a, some, coefficients.col(c) + k, coefficients.stride, c);
    for (; c < out.cols; ++c)
      subtract_strip<1>(out, a, some, coefficients.col(c) + k, coefficients.stride, c);
  }
}

}  // namespace siadmm::problem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::problem {

HWY_EXPORT(dot_on);
HWY_EXPORT(add_scaled_on);
HWY_EXPORT(add_scaled_product_on);
HWY_EXPORT(shift_and_scale_on);
HWY_EXPORT(gather_on);
HWY_EXPORT(range_on);
HWY_EXPORT(scatter_on);
HWY_EXPORT(add_cross_products_on);
HWY_EXPORT(subtract_products_on);

double dot(const double* a, const double* b, Index size) { return HWY_DYNAMIC_DISPATCH(dot_on)(a, b, size); }

void add_scaled(double* out, double scale, const double* a, Index size) {
  HWY_DYNAMIC_DISPATCH(add_scaled_on)(out, scale, a, size);
}

void add_scaled(double* out, double scale, const double* a, const double* b, Index size) {
  HWY_DYNAMIC_DISPATCH(add_scaled_product_on)(out, scale, a, b, size);
}

void shift_and_scale(double* x, Index size, double first, double second, double scale) {
  HWY_DYNAMIC_DISPATCH(shift_and_scale_on)(x, size, first, second, scale);
}

void gather(double* out, const double* x, const Index* rows, double centre, const double* factors,
            Index size) {
  HWY_DYNAMIC_DISPATCH(gather_on)(out, x, rows, centre, factors, size);
}

Range range_of(const double* x, Index size) { return HWY_DYNAMIC_DISPATCH(range_on)(x, size); }

Scatter scatter(const double* x, const double* weights, Index size, double centre, double unit) {
  return HWY_DYNAMIC_DISPATCH(scatter_on)(x, weights, size, centre, unit);
}

void add_cross_products(Panel<double> out, Panel<const double> a, Panel<const double> b, bool upper) {
  HWY_DYNAMIC_DISPATCH(add_cross_products_on)(out, a, b, upper);
}

void subtract_products(Panel<double> out, Panel<const double> a, std::span<const Index> chosen,
                       Panel<const double> coefficients) {
  HWY_DYNAMIC_DISPATCH(subtract_products_on)(out, a, chosen, coefficients);
}

}  // namespace siadmm::problem
#endif
