// Vectors, and arrays of them. Like every -inl file, this is compiled once for each instruction set.
#if defined(SIADMM_CPU_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_VECTORS_INL
#undef SIADMM_CPU_VECTORS_INL
#else
#define SIADMM_CPU_VECTORS_INL
#endif

#include <hwy/aligned_allocator.h>
#include <hwy/highway.h>

#include <algorithm>
#include <new>
#include <type_traits>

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
  explicit Buffer(Index size) : storage_(hwy::AllocateAligned<Real>(size)) {
    if (!storage_) throw std::bad_alloc();
    std::fill_n(storage_.get(), size, Real{0});
  }

  Real* data() const { return storage_.get(); }
  Rows<Real> rows() const { return {storage_.get()}; }

 private:
  hwy::AlignedFreeUniquePtr<Real[]> storage_;
};

/// sums += weight * values, in float64. The count is a whole number of vectors.
template <class Real>
HWY_INLINE void accumulate(double* sums, Index weight, const Real* values, Index count) {
  const Tag<double> wide;
  const auto widened = [&](Index i) HWY_ATTR {
    const auto narrow = hn::Load(hn::Rebind<Real, Tag<double>>(), values + i);
    if constexpr (std::is_same_v<Real, double>) {
      return narrow;
    } else {
      return hn::PromoteTo(wide, narrow);
    }
  };
  for (Index i = 0; i < count; i += kLanes<double>)
    hn::Store(hn::MulAdd(splat<double>(weight), widened(i), hn::Load(wide, sums + i)), wide, sums + i);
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
