// The two ways in which the CPU holds the coordinates of math/saga.hpp during a loop.
#if defined(SIADMM_CPU_SAGA_COORDINATES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_SAGA_COORDINATES_INL
#undef SIADMM_CPU_SAGA_COORDINATES_INL
#else
#define SIADMM_CPU_SAGA_COORDINATES_INL
#endif

#include "kernels/cpu/vectors-inl.hpp"
#include "kernels/math/saga.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// The next step waits for it.
template <class Real, class Loss>
HWY_INLINE Real awaited_slope(Loss loss, Real margin, Real response) {
  if constexpr (std::is_same_v<Loss, LogisticLoss<Real>>) return loss.template slope<true>(margin, response);
  return loss.slope(margin, response);
}

template <class Real>
struct RowEntries {
  const int* columns;
  const Real* values;

  /// The processor foresees the rest of a very long row by itself.
  HWY_INLINE void prefetch(const SagaRow& row) const {
    constexpr int kLine = 64 / sizeof(Real);
    constexpr int kMost = 256;
    const int last = row.first + std::min(row.end - row.first, kMost);
    for (int k = last; k > row.first; k -= kLine) {
      __builtin_prefetch(columns + k);
      __builtin_prefetch(values + k);
    }
    __builtin_prefetch(columns + row.first);
    __builtin_prefetch(values + row.first);
  }

  /// Fetches the coordinates that a row has entries for.
  template <Index kBytes>
  HWY_INLINE void prefetch_coordinates(const SagaRow& row, const Real* numbers) const {
    for (int k = row.first; k < row.end; ++k) {
      HWY_UNROLL(6)
      for (Index byte = 0; byte < kBytes; byte += 64)
        __builtin_prefetch(numbers + (columns[k] * kBytes + byte) / Index{sizeof(Real)});
    }
  }
};

/// One member's. A coordinate's three numbers share a vector, so an entry of a row costs one multiplication
/// in the margin and one in the update.
template <class Real>
class LoneCoordinates {
 public:
  static constexpr Index kVariants = 1;

  LoneCoordinates(const SagaSteps& steps, Index member, Index /*apart*/, Index /*count*/)
      : size_(steps.iterate.rows),
        iterate_(&steps.iterate(0, member)),
        pull_(&steps.pull(0, member)),
        numbers_(4 * size_) {}

  void begin() const {
    Real* HWY_RESTRICT out = numbers_.data();
#pragma omp simd
    for (Index i = 0; i < size_; ++i) {
      out[4 * i + kStart] = static_cast<Real>(iterate_[i]);
      out[4 * i + kOwn] = 0;
      out[4 * i + kPull] = static_cast<Real>(pull_[i]);
      out[4 * i + 3] = 0;
    }
  }

  void finish(SagaScalars<Real> scalars) const {
    const Real* HWY_RESTRICT in = numbers_.data();
#pragma omp simd
    for (Index i = 0; i < size_; ++i) {
      iterate_[i] = scalars.scale * in[4 * i + kOwn] + scalars.lead * in[4 * i + kPull];
      pull_[i] = static_cast<Real>(pull_[i]) - in[4 * i + kPull];
    }
  }

  void rescale(Real scale) const {
    for (Index i = 0; i < size_; ++i) numbers_.data()[4 * i + kOwn] *= scale;
  }

  HWY_INLINE static void prefetch(const double* slope) { __builtin_prefetch(slope); }

  static constexpr Index kBytes = 4 * sizeof(Real);  // of a coordinate
  const Real* numbers() const { return numbers_.data(); }

  template <class Loss>
  HWY_INLINE Real change_in_slope(const SagaRow& row, RowEntries<Real> entries, SagaScalars<Real> scalars,
                                  Loss loss, double* remembered) const {
    const Real* numbers = numbers_.data();
    alignas(4 * sizeof(Real)) Real sums[4];
    for (int part = 0; part < 4; part += kWidth) {
      const auto term = [&](int k, hn::Vec<Quad> sum) HWY_ATTR {
        return hn::MulAdd(hn::Set(Quad(), entries.values[k]),
                          hn::Load(Quad(), numbers + 4 * Index{entries.columns[k]} + part), sum);
      };
      hn::Vec<Quad> even = hn::Zero(Quad());
      hn::Vec<Quad> odd = even;
      int k = row.first;
      for (; k + 1 < row.end; k += 2) {
        even = term(k, even);
        odd = term(k + 1, odd);
      }
      hn::Store((k < row.end ? term(k, even) : even) + odd, Quad(), sums + part);
    }
    const Real margin = sums[kStart] + (scalars.scale * sums[kOwn] + scalars.lead * sums[kPull]);
    const Real slope = awaited_slope(loss, margin, static_cast<Real>(row.response));
    return slope - static_cast<Real>(std::exchange(*remembered, slope));
  }

  HWY_INLINE void add(const SagaRow& row, RowEntries<Real> entries, Real change, Real to_own,
                      Real to_pull) const {
    if (change == 0) return;  // as it is for most rows under the squared hinge
    alignas(4 * sizeof(Real)) const Real gains[4] = {0, to_own, to_pull, 0};
    Real* numbers = numbers_.data();
    for (int part = 0; part < 4; part += kWidth) {
      const hn::Vec<Quad> gain = hn::Load(Quad(), gains + part) * hn::Set(Quad(), change);
      for (int k = row.first, end = row.end; k < end; ++k) {
        Real* own = numbers + 4 * Index{entries.columns[k]} + part;
        hn::Store(hn::MulAdd(hn::Set(Quad(), entries.values[k]), gain, hn::Load(Quad(), own)), Quad(), own);
      }
    }
  }

 private:
  enum Place { kStart, kOwn, kPull };
  using Quad = hn::CappedTag<Real, 4>;
  static constexpr int kWidth = hn::MaxLanes(Quad());  // 4, or 2 in the narrowest vectors

  Index size_;
  double* iterate_;
  double* pull_;
  Buffer<Real> numbers_;
};

/// Those of up to kVectors vectors' worth of variants, with a lane for each. A step mostly waits for its
/// slope, so a second vector costs far less than the first.
template <class Real, int kVectors>
class CoordinatesInLanes {
 public:
  static constexpr Index kVariants = kVectors * kLanes<Real>;

  /// A number for each variant.
  struct alignas(sizeof(Vec<Real>)) Lanes {
    Real of[kVariants];
  };

  /// The members are `first`, `first + apart` and so on.
  CoordinatesInLanes(const SagaSteps& steps, Index first, Index apart, Index count)
      : size_(steps.iterate.rows),
        apart_(apart * size_),
        count_(count),
        iterate_(&steps.iterate(0, first)),
        pull_(&steps.pull(0, first)),
        numbers_(3 * kVariants * size_) {}

  void begin() const {
    for_each_stretch([&](Index first, Index end) HWY_ATTR {
      for (Index i = first; i < end; ++i) std::fill_n(at(i, kOwn).data, kVariants, Real{0});
      for (Index lane = 0; lane < count_; ++lane) {
        for (Index i = first; i < end; ++i) {
          at(i, kStart).data[lane] = static_cast<Real>(iterate_[lane * apart_ + i]);
          at(i, kPull).data[lane] = static_cast<Real>(pull_[lane * apart_ + i]);
        }
      }
    });
  }

  void finish(SagaScalars<Real> scalars) const {
    for_each_stretch([&](Index first, Index end) HWY_ATTR {
      for (Index i = first; i < end; ++i) {
        for (int v = 0; v < kVectors; ++v)
          at(i, kOwn).set(v, move_of(at(i, kOwn)[v], at(i, kPull)[v], scalars));
      }
      for (Index lane = 0; lane < count_; ++lane) {
        for (Index i = first; i < end; ++i) {
          double& pull = pull_[lane * apart_ + i];
          iterate_[lane * apart_ + i] = at(i, kOwn).data[lane];
          pull = static_cast<Real>(pull) - at(i, kPull).data[lane];
        }
      }
    });
  }

  void rescale(Real scale) const {
    for (Index i = 0; i < size_; ++i) {
      for (int v = 0; v < kVectors; ++v) at(i, kOwn).set(v, at(i, kOwn)[v] * splat<Real>(scale));
    }
  }

  HWY_INLINE void prefetch(const double* slopes) const {
    for (const Index lane : {Index{0}, count_ / 2, count_ - 1}) __builtin_prefetch(slopes + lane);
  }

  static constexpr Index kBytes = 3 * sizeof(Lanes);  // of a coordinate
  const Real* numbers() const { return numbers_.data(); }

  template <class Loss>
  HWY_INLINE Lanes change_in_slope(const SagaRow& row, RowEntries<Real> entries, SagaScalars<Real> scalars,
                                   Loss loss, double* remembered) const {
    Lanes before{};
    copy_lanes(remembered, before.of);
    Vec<Real> sums[3 * kVectors];
    HWY_UNROLL(6)
    for (Vec<Real>& sum : sums) sum = splat<Real>(0);
    for (int k = row.first; k < row.end; ++k) {
      const Rows<Real> own = at(entries.columns[k], kStart);
      const Vec<Real> value = splat<Real>(entries.values[k]);
      HWY_UNROLL(6)
      for (int v = 0; v < 3 * kVectors; ++v) sums[v] = hn::MulAdd(value, own[v], sums[v]);
    }
    Lanes slopes;
    HWY_UNROLL(2)
    for (int v = 0; v < kVectors; ++v)
      Rows<Real>{slopes.of}.set(
          v, sums[v] + move_of(sums[kOwn * kVectors + v], sums[kPull * kVectors + v], scalars));
    const auto response = static_cast<Real>(row.response);
#pragma omp simd simdlen(kLanes <Real>)
    for (Index lane = 0; lane < kVariants; ++lane) {
      slopes.of[lane] = awaited_slope(loss, slopes.of[lane], response);
      before.of[lane] = slopes.of[lane] - before.of[lane];
    }
    copy_lanes(slopes.of, remembered);
    return before;
  }

  HWY_INLINE void add(const SagaRow& row, RowEntries<Real> entries, Lanes change, Real to_own,
                      Real to_pull) const {
    Vec<Real> gains[2 * kVectors];
    HWY_UNROLL(4)
    for (int v = 0; v < 2 * kVectors; ++v)
      gains[v] = splat<Real>(v < kVectors ? to_own : to_pull) * Rows<Real>{change.of}[v % kVectors];
    const Rows<Real> first = at(0, kOwn);
    for (int k = row.first, end = row.end; k < end; ++k) {
      const Rows<Real> own = first.from(Index{3} * kVectors * entries.columns[k]);
      const Vec<Real> value = splat<Real>(entries.values[k]);
      HWY_UNROLL(4)
      for (int v = 0; v < 2 * kVectors; ++v) own.set(v, hn::MulAdd(value, gains[v], own[v]));
    }
  }

 private:
  enum Place { kStart, kOwn, kPull };

  HWY_INLINE Rows<Real> at(Index i, Place place) const {
    return numbers_.rows().from((3 * i + place) * kVectors);
  }

  HWY_INLINE static Vec<Real> move_of(Vec<Real> own, Vec<Real> pull, SagaScalars<Real> scalars) {
    return hn::MulAdd(splat<Real>(scalars.scale), own, splat<Real>(scalars.lead) * pull);
  }

  template <class From, class To>
  HWY_INLINE void copy_lanes(const From* from, To* to) const {
    if (count_ < kVariants) {
      for (Index lane = 0; lane < count_; ++lane) to[lane] = static_cast<To>(from[lane]);
      return;
    }
#pragma omp simd
    for (Index lane = 0; lane < kVariants; ++lane) to[lane] = static_cast<To>(from[lane]);
  }

  /// Columns are turned into lanes a stretch at a time, which stays in the first cache.
  template <class Work>
  HWY_INLINE void for_each_stretch(const Work& work) const {
    constexpr Index kStretch = 64;
    for (Index first = 0; first < size_; first += kStretch) work(first, std::min(first + kStretch, size_));
  }

  Index size_;
  Index apart_;
  Index count_;
  double* iterate_;
  double* pull_;
  Buffer<Real> numbers_;
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
