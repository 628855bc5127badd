// How a batch is cut into tiles, each of which one thread keeps in its cache for a whole slice.
#if defined(SIADMM_CPU_TILING_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_TILING_INL
#undef SIADMM_CPU_TILING_INL
#else
#define SIADMM_CPU_TILING_INL
#endif

#include <memory>

#include "kernels/cpu/backend.hpp"
#include "kernels/cpu/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// A tile is rows() vectors: a vector of replications, or one replication cut into a segment a lane. The
/// padding holds zeros.
template <class RealType, Layout kLayout>
class Tiling {
 public:
  using Real = RealType;
  using V = Vec<Real>;
  static constexpr Shape kShape{kLayout};
  static constexpr bool kSegments = kLayout == Layout::segments;
  static constexpr Index kCoordinatesARow = kSegments ? kLanes<Real> : 1;
  static constexpr Index kReplicationsATile = kSegments ? 1 : kLanes<Real>;

  Tiling(const Batch& batch, Index coordinates)
      : batch_(batch), rows_(4 * ceil_div(coordinates, 4 * kCoordinatesARow)) {}

  const Batch& batch() const { return batch_; }
  Index tiles() const { return ceil_div(batch_.replications, kReplicationsATile); }
  Index rows() const { return rows_; }
  Index coordinates() const { return rows_ * kCoordinatesARow; }
  Buffer<Real> zeros() const { return Buffer<Real>(rows_ * kLanes<Real>); }

  /// Where a coordinate is among a tile's coordinates, counted row by row.
  Index position(Index coordinate) const {
    return kSegments ? coordinate % rows_ * kLanes<Real> + coordinate / rows_ : coordinate;
  }

  /// A table of value(0) ... value(count - 1), one for each coordinate and the same in every replication.
  template <class Value>
  Buffer<Real> tabulate(Index count, const Value& value) const {
    Buffer<Real> table(coordinates());
    for (Index i = 0; i < count; ++i) table.data()[position(i)] = static_cast<Real>(value(i));
    return table;
  }

  /// A table's entries for one row of a tile.
  static HWY_INLINE V coefficient(const Real* table, Index row) {
    if constexpr (kSegments) return hn::Load(Tag<Real>(), table + row * kLanes<Real>);
    return splat<Real>(table[row]);
  }

  /// The coordinate at a position, in every lane of its replication.
  static HWY_INLINE V operand(Rows<Real> tile, Index position) {
    if constexpr (kSegments) return splat<Real>(tile.data[position]);
    return tile[position];
  }

  /// Each replication's sum, in every one of its lanes.
  static HWY_INLINE V total(const Sums<Real>& sums) {
    if constexpr (kSegments) return hn::SumOfLanes(Tag<Real>(), sums.joined());
    return sums.joined();
  }

  HWY_INLINE V dot(Rows<Real> a, Rows<Real> b) const {
    Sums<Real> sums;
    for (Index row = 0; row < rows_; row += 4) {
      HWY_UNROLL(4)
      for (int k = 0; k < 4; ++k) sums.add(k, a[row + k], b[row + k]);
    }
    return total(sums);
  }

  /// The same for a table and a tile.
  HWY_INLINE V dot(const Real* table, Rows<Real> b) const {
    Sums<Real> sums;
    for (Index row = 0; row < rows_; row += 4) {
      HWY_UNROLL(4)
      for (int k = 0; k < 4; ++k) sums.add(k, coefficient(table, row + k), b[row + k]);
    }
    return total(sums);
  }

  /// A tile of another Number has the same order.
  template <class Number = Real>
  Buffer<Number> load(const Array& array, Index tile, Index variant = 0) const {
    Buffer<Number> buffer(rows_ * kLanes<Real>);
    load_into(buffer.rows(), array, tile, variant);
    return buffer;
  }

  /// The tile holds the array's rows from `start` on. The padding is left as it is.
  template <class Number>
  void load_into(Rows<Number> rows, const Array& array, Index tile, Index variant, Index start = 0) const {
    pair_up(array, tile, variant, start, rows.data,
            [](double& kept, Number& own) { own = static_cast<Number>(kept); });
  }

  template <class Number>
  void store(Rows<Number> rows, const Array& array, Index tile, Index variant = 0, Index start = 0) const {
    pair_up(array, tile, variant, start, rows.data, [](double& kept, Number& own) { kept = own; });
  }

 private:
  template <class Number, class Visit>
  void pair_up(const Array& array, Index tile, Index variant, Index start, Number* own,
               const Visit& visit) const {
    for (Index lane = 0; lane < kLanes<Real>; ++lane) {
      const Index replication = kSegments ? tile : tile * kLanes<Real> + lane;
      if (replication >= batch_.replications) return;
      const Index first = start + (kSegments ? lane * rows_ : 0);
      const Index count = std::min(rows_, array.rows - first);
      if (count <= 0) return;
      double* kept = &array(first, variant * batch_.replications + replication);
      HWY_UNROLL(4)
      for (Index row = 0; row < count; ++row) visit(kept[row], own[row * kLanes<Real> + lane]);
    }
  }

  Batch batch_;
  Index rows_;
};

/// Runs Kernel::run(tile, slice) on every tile.
template <class Kernel>
class TiledStepper final : public Stepper {
 public:
  template <class Loop>
  TiledStepper(VectorBackend& backend, Index coordinates, const Loop& loop)
      : backend_(backend), tiling_(backend.batch(), coordinates), kernel_(tiling_, loop) {}

  void run(const Slice& slice) override {
    constexpr Index kCostOfARow = 16;
    if (slice.steps == 0) return;
    backend_.for_each(tiling_.tiles(), kCostOfARow * tiling_.rows() * slice.steps,
                      [&](Index tile) { kernel_.run(tile, slice); });
  }

  std::string shape() const override { return describe(Kernel::Tiles::kShape); }

 private:
  VectorBackend& backend_;
  typename Kernel::Tiles tiling_;
  Kernel kernel_;
};

template <template <class> class Kernel, class Real, class Loop>
std::unique_ptr<Stepper> in_layout(VectorBackend& backend, Layout layout, const Loop& loop) {
  const Index normals = loop.source.normals();
  if (layout == Layout::replications) {
    return std::make_unique<TiledStepper<Kernel<Tiling<Real, Layout::replications>>>>(backend, normals, loop);
  }
  return std::make_unique<TiledStepper<Kernel<Tiling<Real, Layout::segments>>>>(backend, normals, loop);
}

/// The Stepper for single steps on Gaussian samples, in the batch's precision and its best layout.
template <template <class> class Kernel, class Loop>
std::unique_ptr<Stepper> make_tiled(VectorBackend& backend, const Loop& loop) {
  const Layout layout = backend.shape_for(workload_of(loop), sizeof(Vec<float>)).layout;
  return backend.batch().single_precision ? in_layout<Kernel, float>(backend, layout, loop)
                                          : in_layout<Kernel, double>(backend, layout, loop);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
