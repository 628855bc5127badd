// Vectors, and arrays of them. Like every -inl file, this is compiled once for each instruction set.
#if defined(SIADMM_CPU_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_VECTORS_INL
#undef SIADMM_CPU_VECTORS_INL
#else
#define SIADMM_CPU_VECTORS_INL
#endif

#include <hwy/highway.h>

#include <type_traits>

#include "kernels/cpu/memory.hpp"
#include "kernels/math/array.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;
template <class T>
using Vec = hn::Vec<Tag<T>>;
template <class T>
inline constexpr Index kLanes = hn::MaxLanes(Tag<T>());

template <class T, class From>
HWY_INLINE Vec<T> splat(From value) {
  return hn::Set(Tag<T>(), static_cast<T>(value));
}

template <class T, class From>
HWY_INLINE Vec<T> as(From vector) {
  return hn::BitCast(Tag<T>(), vector);
}

/// Consecutive aligned vectors.
template <class Real>
struct Rows {
  Real* data;

  HWY_INLINE Vec<Real> operator[](Index row) const {
    return hn::Load(Tag<Real>(), data + row * kLanes<Real>);
  }
  HWY_INLINE void set(Index row, Vec<Real> v) const { hn::Store(v, Tag<Real>(), data + row * kLanes<Real>); }
  HWY_INLINE Rows from(Index row) const { return {data + row * kLanes<Real>}; }
};

/// Aligned zeros.
template <class Real>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size) : storage_(aligned_zeros(size * sizeof(Real))) {}

  Real* data() const { return static_cast<Real*>(storage_.get()); }
  Rows<Real> rows() const { return {data()}; }

 private:
  AlignedMemory storage_;
};

/// As many numbers as a vector holds in float64, from anywhere.
template <class Real>
HWY_INLINE Vec<double> load_widened(const Real* from) {
  if constexpr (std::is_same_v<Real, double>) {
    return hn::LoadU(Tag<double>(), from);
  } else {
    return hn::PromoteTo(Tag<double>(), hn::LoadU(hn::Rebind<Real, Tag<double>>(), from));
  }
}

template <class From, class To>
HWY_INLINE void convert(const From* from, To* to, Index count) {
  const hn::Rebind<To, Tag<double>> tag;
  Index i = 0;
  for (; i + kLanes<double> <= count; i += kLanes<double>) {
    if constexpr (std::is_same_v<To, double>) {
      hn::StoreU(load_widened(from + i), tag, to + i);
    } else {
      hn::StoreU(hn::DemoteTo(tag, load_widened(from + i)), tag, to + i);
    }
  }
  for (; i < count; ++i) to[i] = static_cast<To>(from[i]);
}

/// sums += weight * values, in float64. The remainder is not fused, so `count` must depend on the problem
/// alone.
template <class Real>
HWY_INLINE void accumulate(double* sums, Index weight, const Real* values, Index count) {
  const Vec<double> factor = splat<double>(weight);
  const auto add = [&](Index i) HWY_ATTR {
    hn::StoreU(hn::MulAdd(factor, load_widened(values + i), load_widened(sums + i)), Tag<double>(), sums + i);
  };
  Index i = 0;
  for (; i + 4 * kLanes<double> <= count; i += 4 * kLanes<double>) {
    HWY_UNROLL(4)
    for (int k = 0; k < 4; ++k) add(i + k * kLanes<double>);
  }
  for (; i + kLanes<double> <= count; i += kLanes<double>) add(i);
  for (; i < count; ++i) sums[i] += static_cast<double>(weight) * values[i];
}

/// Four running sums, so that a dot product does not wait on its own additions.
template <class Real>
struct Sums {
  // Spelled out because GCC compiles an implicit constructor for the baseline instruction set.
  HWY_INLINE Sums() : part{splat<Real>(0), splat<Real>(0), splat<Real>(0), splat<Real>(0)} {}

  Vec<Real> part[4];

  HWY_INLINE void add(int k, Vec<Real> a, Vec<Real> b) { part[k] = hn::MulAdd(a, b, part[k]); }
  HWY_INLINE Vec<Real> joined() const { return (part[0] + part[1]) + (part[2] + part[3]); }
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
