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

  /// The processor foresees the rest of a long row by itself.
  HWY_INLINE void prefetch(const SagaRow& row) const {
    constexpr int kLine = 64 / sizeof(Real);
    for (const int k : {row.first, std::min(row.first + kLine, row.end), row.end}) {
      __builtin_prefetch(columns + k);
      __builtin_prefetch(values + k);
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

/// Those of up to a vector's worth of variants, with a lane for each.
template <class Real>
class CoordinatesInLanes {
 public:
  static constexpr Index kVariants = kLanes<Real>;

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
      for (Index i = first; i < end; ++i) at(i).set(kOwn, splat<Real>(0));
      for (Index lane = 0; lane < count_; ++lane) {
        for (Index i = first; i < end; ++i) {
          at(i).data[kStart * kVariants + lane] = static_cast<Real>(iterate_[lane * apart_ + i]);
          at(i).data[kPull * kVariants + lane] = static_cast<Real>(pull_[lane * apart_ + i]);
        }
      }
    });
  }

  void finish(SagaScalars<Real> scalars) const {
    for_each_stretch([&](Index first, Index end) HWY_ATTR {
      for (Index i = first; i < end; ++i)
        at(i).set(kOwn, splat<Real>(scalars.scale) * at(i)[kOwn] + splat<Real>(scalars.lead) * at(i)[kPull]);
      for (Index lane = 0; lane < count_; ++lane) {
        for (Index i = first; i < end; ++i) {
          double& pull = pull_[lane * apart_ + i];
          iterate_[lane * apart_ + i] = at(i).data[kOwn * kVariants + lane];
          pull = static_cast<Real>(pull) - at(i).data[kPull * kVariants + lane];
        }
      }
    });
  }

  void rescale(Real scale) const {
    for (Index i = 0; i < size_; ++i) at(i).set(kOwn, at(i)[kOwn] * splat<Real>(scale));
  }

  HWY_INLINE void prefetch(const double* slopes) const {
    for (const Index lane : {Index{0}, count_ / 2, count_ - 1}) __builtin_prefetch(slopes + lane);
  }

  template <class Loss>
  HWY_INLINE Vec<Real> change_in_slope(const SagaRow& row, RowEntries<Real> entries,
                                       SagaScalars<Real> scalars, Loss loss, double* remembered) const {
    HWY_ALIGN Real before[kVariants] = {};
    copy_lanes(remembered, before);
    Sums<Real> sums;
    for (int k = row.first; k < row.end; ++k) {
      const Rows<Real> own = at(entries.columns[k]);
      const Vec<Real> value = splat<Real>(entries.values[k]);
      for (const int place : {kStart, kOwn, kPull}) sums.add(place, value, own[place]);
    }
    HWY_ALIGN Real slopes[kVariants];
    Rows<Real>{slopes}.set(0, sums.part[kStart] + hn::MulAdd(splat<Real>(scalars.scale), sums.part[kOwn],
                                                             splat<Real>(scalars.lead) * sums.part[kPull]));
    const auto response = static_cast<Real>(row.response);
#pragma omp simd simdlen(kVariants)
    for (Index lane = 0; lane < kVariants; ++lane) slopes[lane] = awaited_slope(loss, slopes[lane], response);
    copy_lanes(slopes, remembered);
    return Rows<Real>{slopes}[0] - Rows<Real>{before}[0];
  }

  HWY_INLINE void add(const SagaRow& row, RowEntries<Real> entries, Vec<Real> change, Real to_own,
                      Real to_pull) const {
    const Vec<Real> own_gain = splat<Real>(to_own) * change;
    const Vec<Real> pull_gain = splat<Real>(to_pull) * change;
    const Rows<Real> all = numbers_.rows();
    for (int k = row.first, end = row.end; k < end; ++k) {
      const Rows<Real> own = all.from(3 * Index{entries.columns[k]});
      const Vec<Real> value = splat<Real>(entries.values[k]);
      own.set(kOwn, hn::MulAdd(value, own_gain, own[kOwn]));
      own.set(kPull, hn::MulAdd(value, pull_gain, own[kPull]));
    }
  }

 private:
  enum Place { kStart, kOwn, kPull };

  HWY_INLINE Rows<Real> at(Index i) const { return numbers_.rows().from(3 * i); }

  template <class From, class To>
  HWY_INLINE void copy_lanes(const From* from, To* to) const {
    if (count_ == kVariants) return convert(from, to, kVariants);
    for (Index lane = 0; lane < count_; ++lane) to[lane] = static_cast<To>(from[lane]);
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
