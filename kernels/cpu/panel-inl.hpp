// The matrix products of a block of steps, on one panel of coordinates, which stays in the first cache.
#if defined(SIADMM_CPU_PANEL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_PANEL_INL
#undef SIADMM_CPU_PANEL_INL
#else
#define SIADMM_CPU_PANEL_INL
#endif

#include "kernels/cpu/prefetcher.hpp"
#include "kernels/cpu/shape.hpp"
#include "kernels/cpu/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// So many sums and their operands fill AVX2's registers.
inline constexpr int kTileVectors = 12;

/// The products turn their Prefetcher once for so many outer products of a register tile.
inline constexpr Index kProductsATurn = 32;

/// kHeight vectors by kWidth columns of a product.
template <class Real, int kHeight, int kWidth>
struct RegisterTile {
  Vec<Real> sums[kWidth][kHeight];

  template <class Visit>
  HWY_INLINE void for_each(const Visit& visit) {
    HWY_UNROLL(12)
    for (int col = 0; col < kWidth; ++col) {
      HWY_UNROLL(6)
      for (int row = 0; row < kHeight; ++row) visit(sums[col][row], row, col);
    }
  }

  /// Adds the vectors a[row * kNextRow] times the numbers b[col * kNextColumn]. The shorter side stays in
  /// registers. The fences keep the compiler from loading all of the longer one too, and spilling sums for
  /// it.
  template <Index kNextRow, Index kNextColumn>
  HWY_INLINE void add_outer_product(const Real* a, const Real* b) {
    constexpr bool kWide = kWidth >= kHeight;
    constexpr int kShort = std::min(kHeight, kWidth);
    constexpr int kLong = std::max(kHeight, kWidth);
    const auto from_a = [=](int row) HWY_ATTR { return hn::Load(Tag<Real>(), a + row * kNextRow); };
    const auto from_b = [=](int col) HWY_ATTR { return splat<Real>(b[col * kNextColumn]); };
    Vec<Real> held[kShort];
    HWY_UNROLL(3)
    for (int k = 0; k < kShort; ++k) held[k] = kWide ? from_a(k) : from_b(k);
    HWY_UNROLL(12)
    for (int along = 0; along < kLong; ++along) {
      const Vec<Real> passing = kWide ? from_b(along) : from_a(along);
      HWY_UNROLL(3)
      for (int k = 0; k < kShort; ++k) {
        Vec<Real>& sum = sums[kWide ? along : k][kWide ? k : along];
        sum = hn::MulAdd(held[k], passing, sum);
      }
      HWY_FENCE;
    }
  }
};

/// A block of steps as one: v += length * (t - curvature * v) + the features of its samples times their
/// scaled slopes.
template <class Real>
struct Stride {
  Real length;
  Real curvature;
  Index samples;
  const Real* scaled_slopes;  // a row for each sample, with an entry for each variant
  Index slopes_apart;
};

/// Where to add a panel's iterates, if anywhere: those before a Stride, and then those after it.
struct Tally {
  double* sums = nullptr;
  Index apart = 0;  // from one variant's to the next
  Index weight_before = 0;
  Index weight_after = 0;
};

/// kPanelRows coordinates of one replication, as columns: each variant's iterate and target, then the
/// features of each of a block's samples.
///
/// The sampler draws a sample in each lane. A *bundle* is the kPanelRows vectors of one such draw.
template <class Real>
class Panel {
 public:
  static constexpr Index kBundleSize = kPanelRows * kLanes<Real>;

  Panel(Real* data, Index rows, Index variants, Prefetcher& ahead)
      : data_(data), rows_(rows), variants_(variants), ahead_(&ahead) {}

  Index rows() const { return rows_; }
  Real* iterate(Index variant) const { return column(2 * variant); }
  Real* target(Index variant) const { return column(2 * variant + 1); }

  /// Transposes a bundle into the columns from `first_sample` on.
  HWY_NOINLINE void keep_features(const Real* bundle, Index first_sample) const {
    for (Index lane = 0; lane < kLanes<Real>; lane += kQuadLanes) {
      Real* to = features(first_sample + lane);
      for (Index row = 0; row < rows_; row += kLanes<Real>)
        transpose(bundle + row * kLanes<Real> + lane, to + row);
    }
  }

  /// Adds each sample's products with the columns to `products`, which has `depth` rows. A bundle's products
  /// with later bundles are left out.
  void project(const Real* bundles, Index samples, Real* products, Index depth) const {
    for (Index s = 0; s < samples; s += 2 * kLanes<Real>) {
      const Index columns = 2 * variants_ + s + kLanes<Real>;
      const Real* bundle = bundles + s * kPanelRows;
      if (s + kLanes<Real> >= samples)
        return project<1, kTileVectors>(bundle, 0, columns, products + s, depth);
      project<2, kTileVectors / 2>(bundle, 0, columns, products + s, depth);
      project<1, kTileVectors>(bundle + kBundleSize, columns, columns + kLanes<Real>,
                               products + s + kLanes<Real>, depth);
    }
  }

  /// Takes the stride in every variant.
  template <int kWidth = 4>
  HWY_INLINE void advance(const Stride<Real>& stride, const Tally& tally, Index variant = 0) const {
    for (; variant + kWidth <= variants_; variant += kWidth) {
      if (tally.weight_before > 0) add_to_sums(tally, tally.weight_before, variant, variant + kWidth);
      advance_columns<kWidth == 4 ? 3 : 6, kWidth>(stride, variant);
      if (tally.weight_after > 0) add_to_sums(tally, tally.weight_after, variant, variant + kWidth);
    }
    if constexpr (kWidth > 1) advance<kWidth / 2>(stride, tally, variant);
  }

 private:
  static constexpr Index kQuadLanes = 16 / sizeof(Real);  // shuffles are cheap within 16 bytes

  Real* column(Index index) const { return data_ + index * kPanelRows; }
  Real* features(Index sample) const { return column(2 * variants_ + sample); }

  template <int kHeight, int kWidth>
  HWY_NOINLINE void advance_columns(const Stride<Real>& stride, Index variant) const {
    static_assert(kPanelRows % (kHeight * kLanes<Real>) == 0);
    const Index apart = stride.slopes_apart;
    for (Index first = 0; first < rows_; first += kHeight * kLanes<Real>) {
      ahead_->turn();
      RegisterTile<Real, kHeight, kWidth> tile;
      tile.for_each([](Vec<Real>& sum, int, int) HWY_ATTR { sum = splat<Real>(0); });
      const Real* scaled_slopes = stride.scaled_slopes + variant;
      const Real* sample = features(0) + first;
      for (Index left = stride.samples; left > 0; --left, sample += kPanelRows, scaled_slopes += apart)
        tile.template add_outer_product<kLanes<Real>, 1>(sample, scaled_slopes);

      const Vec<Real> curvature = splat<Real>(stride.curvature);
      const Vec<Real> length = splat<Real>(stride.length);
      Real* const corner = iterate(variant) + first;
      tile.for_each([&](Vec<Real>& move, int row, int col) HWY_ATTR {
        const Rows<Real> v{corner + 2 * kPanelRows * col};
        const Rows<Real> t{v.data + kPanelRows};
        v.set(row, v[row] + hn::MulAdd(length, hn::NegMulAdd(curvature, v[row], t[row]), move));
        HWY_FENCE;
      });
    }
  }

  HWY_NOINLINE void add_to_sums(const Tally& tally, Index weight, Index first, Index end) const {
    for (Index variant = first; variant < end; ++variant)
      accumulate(tally.sums + variant * tally.apart, weight, iterate(variant), rows_);
  }

  /// kHeight bundles times the columns from `first` to `end`, which are even in number.
  template <int kHeight, int kWidth>
  HWY_INLINE void project(const Real* bundles, Index first, Index end, Real* products, Index depth) const {
    for (; first + kWidth <= end; first += kWidth)
      project_tile<kHeight, kWidth>(bundles, column(first), products + first * depth, depth);
    if constexpr (kWidth > 2) project<kHeight, kWidth - 2>(bundles, first, end, products, depth);
  }

  template <int kHeight, int kWidth>
  HWY_NOINLINE void project_tile(const Real* bundles, const Real* columns, Real* products,
                                 Index depth) const {
    const auto totals = [=](int col) { return Rows<Real>{products + col * depth}; };
    RegisterTile<Real, kHeight, kWidth> tile;
    tile.for_each([&](Vec<Real>& sum, int row, int col) HWY_ATTR { sum = totals(col)[row]; });
    const Index rows = rows_;
    for (Index i = 0; i < rows;) {
      ahead_->turn();
      for (const Index end = std::min(i + kProductsATurn, rows); i < end; ++i)
        tile.template add_outer_product<kBundleSize, kPanelRows>(bundles + i * kLanes<Real>, columns + i);
    }
    tile.for_each([&](Vec<Real>& sum, int row, int col) HWY_ATTR { totals(col).set(row, sum); });
  }

  /// A vector of 16 bytes from every kQuadLanes-th row of a bundle.
  template <class D>
  static HWY_INLINE hn::Vec<D> gather_quads(D tag, const Real* from) {
    constexpr Index kCount = hn::MaxLanes(D());
    if constexpr (kCount == kQuadLanes) {
      return hn::Load(tag, from);
    } else {
      const hn::Half<D> half;
      return hn::Combine(tag, gather_quads(half, from + kCount / 2 * kLanes<Real>), gather_quads(half, from));
    }
  }

  /// kQuadLanes lanes of a vector's worth of rows become a vector in each of kQuadLanes columns.
  static HWY_INLINE void transpose(const Real* from, Real* to) {
    const Tag<Real> tag;
    const auto quads = [&](Index row) HWY_ATTR { return gather_quads(tag, from + row * kLanes<Real>); };
    const auto interleave = [&](Vec<Real> a, Vec<Real> b, Index col) HWY_ATTR {
      hn::Store(hn::InterleaveLower(tag, a, b), tag, to + col * kPanelRows);
      hn::Store(hn::InterleaveUpper(tag, a, b), tag, to + (col + 1) * kPanelRows);
    };
    if constexpr (kQuadLanes == 2) {
      interleave(quads(0), quads(1), 0);
    } else {
      const Vec<Real> a = quads(0), b = quads(1), c = quads(2), d = quads(3);
      interleave(hn::InterleaveLower(tag, a, c), hn::InterleaveLower(tag, b, d), 0);
      interleave(hn::InterleaveUpper(tag, a, c), hn::InterleaveUpper(tag, b, d), 2);
    }
  }

  Real* data_;
  Index rows_;
  Index variants_;
  Prefetcher* ahead_;
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
