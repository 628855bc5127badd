// The inner loop in mini-batches. A lane holds a replication, or else a segment of one. Then the coordinates
// are cut into panels, which any thread may run, and which meet once a step to exchange their carries.
#include <atomic>
#include <deque>

#include "kernels/cpu/crew.hpp"
#include "kernels/cpu/dispatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/minibatch_loop.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/minibatch_samples-inl.hpp"
#include "kernels/cpu/minibatch_tables-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// Takes one tile after another through a slice. In each round a panel takes the step that the last meeting
/// worked out, draws for the next, and sums itself up, so that it is read from memory once a step.
template <class Tiles>
class MinibatchRounds final : public Rounds {
 public:
  using Real = typename Tiles::Real;
  using V = Vec<Real>;

  explicit MinibatchRounds(const MinibatchTables<Tiles>& shared)
      : shared_(shared),
        loop_(shared.loop),
        tiling_(shared.tiling),
        variants_(tiling_.batch().variants),
        slots_(loop_.sum.empty() ? kSum : kSum + 1),
        state_((1 + variants_ * slots_) * shared.panels * tiling_.rows() * kLanes<Real>),
        notes_(variants_ * shared.panels * kNotes * kLanes<Real>),
        coefficients_(variants_ * kCoefficients * kLanes<Real>),
        scratch_(loop_.curvature.dense() ? 2 * tiling_.rows() * kLanes<Real> : 0) {}

  /// Further tiles are taken from the queue.
  void begin(const Slice& slice, Index tile, std::atomic<Index>& queue) {
    slice_ = left_ = slice;
    tile_ = tile;
    queue_ = &queue;
    pending_.reset();
    const Batch& batch = tiling_.batch();
    const auto replication_in = [&](Index lane) {
      return batch.first_replication + tile * Tiles::kReplicationsATile + (Tiles::kSegments ? 0 : lane);
    };
    typename Philox<Real>::LaneValues subsequences{};
    typename Philox<Real>::LaneValues offsets{};
    for (Index lane = 0; lane < kLanes<Real>; ++lane) {
      subsequences[lane] = subsequence_of(replication_in(lane), loop_.side);
      offsets[lane] = Tiles::kSegments ? lane * tiling_.rows() / 4 : 0;
      scalar_subsequences_[lane / kLanes<double>][lane % kLanes<double>] =
          scalar_subsequence_of(replication_in(lane), loop_.side);
    }
    philox_.emplace(batch.seed, subsequences, offsets);
    for (Index k = 0; k < kScalarVectors; ++k)
      scalar_philox_[k].emplace(batch.seed, scalar_subsequences_[k], typename Philox<double>::LaneValues{});
  }

  void do_part(Index panel) override {
    const Index first = panel * tiling_.coordinates();
    for (Index variant = 0; variant < variants_; ++variant) {
      if (pending_) {
        take_step(*pending_, panel, variant);
        continue;
      }
      // A tile that diverged leaves NaN in the padding, which must not reach the next.
      if (panel == shared_.panels - 1)
        std::fill_n(state(panel, variant, kIterate).data, tiling_.rows() * kLanes<Real>, 0);
      tiling_.load_into(state(panel, variant, kIterate), loop_.iterate, tile_, variant, first);
      tiling_.load_into(state(panel, variant, kTarget), loop_.target, tile_, variant, first);
      if (!loop_.sum.empty())
        tiling_.load_into(state(panel, variant, kSum), loop_.sum, tile_, variant, first);
    }
    if (left_.steps > 0) {
      draw_normal_rows(*philox_, left_.first_sample * counters_per_sample(shared_.normals) + first / 4,
                       tiling_.rows(), normals(panel));
      for (Index variant = 0; variant < variants_; ++variant) survey(panel, variant);
      return;
    }
    for (Index variant = 0; variant < variants_; ++variant) {
      tiling_.store(state(panel, variant, kIterate), loop_.iterate, tile_, variant, first);
      if (!loop_.sum.empty()) tiling_.store(state(panel, variant, kSum), loop_.sum, tile_, variant, first);
    }
  }

  bool meet() override {
    if (left_.steps == 0) {
      const Index next = (*queue_)++;
      if (next < tiling_.tiles()) begin(slice_, next, *queue_);
      return next < tiling_.tiles();
    }
    const Minibatch batch = pending_.emplace(loop_.rule.first_of(left_));
    left_ = left_.after(batch.size);
    const Scalars scalars = shared_.response.is_plain() ? draw_scalars_of(batch) : Scalars{};
    for (Index variant = 0; variant < variants_; ++variant) {
      if constexpr (Tiles::kSegments) {
        join_segments(batch, scalars, variant);
      } else {
        for (Index lane = 0; lane < kLanes<Real>; ++lane) {
          const Real* own = notes(0, variant).data + lane;
          find_coefficients(batch, scalars, variant, lane, own[kSquares * kLanes<Real>],
                            own[kCross * kLanes<Real>]);
        }
      }
    }
    return true;
  }

 private:
  enum Slot : Index { kIterate, kTarget, kSum };
  enum Coefficient : Index { kOfNormals, kOfDirection, kOfIntercept, kOfTruth, kCoefficients };
  static constexpr Index kScalarVectors = ceil_div(Tiles::kReplicationsATile, kLanes<double>);

  /// For each replication of the tile.
  struct Scalars {
    std::array<double, kLanes<Real>> normal;
    std::array<double, kLanes<Real>> chi_squared;
  };

  Rows<Real> normals(Index panel) const {
    return state_.rows().from(panel * (1 + variants_ * slots_) * tiling_.rows());
  }
  Rows<Real> state(Index panel, Index variant, Slot slot) const {
    return normals(panel).from((1 + variant * slots_ + slot) * tiling_.rows());
  }
  Rows<Real> notes(Index panel, Index variant) const {
    return notes_.rows().from((variant * shared_.panels + panel) * kNotes);
  }
  Real* coefficients(Index variant, Coefficient coefficient) const {
    return coefficients_.rows().from(variant * kCoefficients + coefficient).data;
  }

  /// Where a replication's noise is among the last panel's normals, and its intercept in that panel's state.
  Index place_of_noise(Index lane) const {
    return Tiles::kSegments ? shared_.noise_position : shared_.noise_position * kLanes<Real> + lane;
  }

  void survey(Index panel, Index variant) const {
    const Rows<Real> iterate = state(panel, variant, kIterate);
    const Rows<Real> told = notes(panel, variant);
    shared_.panel[panel].survey(iterate, normals(panel), told);
    if (shared_.spread.empty()) return;
    told.set(kTU, tiling_.dot(shared_.spread[panel].data(), iterate));
    told.set(kTZ, tiling_.dot(shared_.whitened[panel].data(), normals(panel)));
  }

  StepCoefficients draw_each_sample(const Minibatch& batch, Index variant, Index lane,
                                    const Projection& at) const {
    TruthProducts products;
    for (Index panel = 0; panel < shared_.panels; ++panel) {
      products.with_direction += notes(panel, variant).from(kTU).data[lane];
      products.with_normals += notes(panel, variant).from(kTZ).data[lane];
    }
    return coefficients_from_samples<Real>(tiling_.batch().seed,
                                           scalar_subsequences_[lane / kLanes<double>][lane % kLanes<double>],
                                           batch, shared_.response, {shared_.axis, at, products});
  }

  Scalars draw_scalars_of(const Minibatch& batch) const {
    const ChiSquared chi_squared(batch.size - 1);
    const std::uint64_t counter = first_scalar_counter(batch);
    HWY_ALIGN double drawn[kScalarVectors][4][kLanes<double>];
    for (Index k = 0; k < kScalarVectors; ++k) scalar_philox_[k]->fill(counter, 1, {drawn[k][0]});
    for (auto& own : drawn) {
      const Rows<double> rows{own[0]};
      square_radii<1>(rows);
      const auto pair = rotate<1>(rows);
      rows.set(0, pair[0]);
      rows.set(1, pair[1]);
      rows.set(2, BoxMuller<double>::uniform(rows[2]));
    }
    Scalars scalars;
    for (Index lane = 0; lane < Tiles::kReplicationsATile; ++lane) {
      const Index k = lane / kLanes<double>;
      const Index i = lane % kLanes<double>;
      scalars.normal[lane] = drawn[k][0][i];
      scalars.chi_squared[lane] =
          chi_squared({drawn[k][0][i], drawn[k][1][i], drawn[k][2][i]}, [&](std::uint64_t attempt) {
            return draw_scalars(tiling_.batch().seed, scalar_subsequences_[k][i], counter + attempt);
          });
    }
    return scalars;
  }

  /// The sums are over the Gaussian features.
  HWY_INLINE StepCoefficients find_coefficients(const Minibatch& batch, const Scalars& scalars, Index variant,
                                                Index lane, double squares, double cross) const {
    const Index last = shared_.panels - 1;
    const bool is_plain = shared_.response.is_plain();
    const double noise = is_plain ? loop_.source.noise_scale : 0;
    const Projection at{squares + noise * noise, cross - noise * normals(last).data[place_of_noise(lane)],
                        state(last, variant, kIterate).data[place_of_noise(lane)]};
    const StepCoefficients found =
        is_plain ? coefficients_of<Real>(batch, at, scalars.normal[lane], scalars.chi_squared[lane])
                 : draw_each_sample(batch, variant, lane, at);
    coefficients(variant, kOfTruth)[lane] = static_cast<Real>(found.truth);
    coefficients(variant, kOfNormals)[lane] = static_cast<Real>(found.normals);
    coefficients(variant, kOfDirection)[lane] = static_cast<Real>(found.direction);
    coefficients(variant, kOfIntercept)[lane] = static_cast<Real>(found.intercept);
    return found;
  }

  void join_segments(const Minibatch& batch, const Scalars& scalars, Index variant) const {
    const Index segments = shared_.panels * kLanes<Real>;
    const Rows<Real> all = notes(0, variant);
    const auto note = [&](Index s, Note which) -> Real& {
      return all.from(s / kLanes<Real> * kNotes + which).data[s % kLanes<Real>];
    };
    const auto segment = [&](Index s) {
      return SegmentSums<double>{shared_.lane_decay, note(s, kHead), note(s, kSquares), note(s, kCross),
                                 note(s, kEU),       note(s, kEZ),   shared_.e_e[s]};
    };
    SegmentSums<double> rest{.decay = 0};  // nothing is carried beyond the end
    for (Index s = segments - 1; s >= 0; --s) {
      note(s, kBackwardCarry) = static_cast<Real>(rest.head);
      rest = segment(s).joined_to(rest);
    }
    const StepCoefficients found = find_coefficients(batch, scalars, variant, 0, rest.squares, rest.cross);
    double feature = 0;
    for (Index s = 0; s < segments; ++s) {
      note(s, kForwardCarry) = static_cast<Real>(feature);
      feature = shared_.lane_decay * feature +
                segment(s).last_feature(note(s, kBackwardCarry), found.normals, found.direction);
    }
  }

  void take_step(const Minibatch& batch, Index panel, Index variant) const {
    HWY_ALIGN Real on_stack[kMinibatchPanelRows * kLanes<Real>];
    const bool is_dense = loop_.curvature.dense();
    const Rows<Real> mixed = is_dense ? scratch_.rows() : Rows<Real>{on_stack};
    const Rows<Real> iterate = state(panel, variant, kIterate);
    const Rows<Real> sum = loop_.sum.empty() ? Rows<Real>{} : state(panel, variant, kSum);
    const Rows<Real> told = notes(panel, variant);
    const auto coefficient = [&](Coefficient which)
                                 HWY_ATTR { return Tiles::operand({coefficients(variant, which)}, 0); };
    const MinibatchPanel<Tiles>& own = shared_.panel[panel];
    own.mix(iterate, normals(panel), told[kBackwardCarry], coefficient(kOfNormals), coefficient(kOfDirection),
            mixed);
    // The feedback is 0 at the intercept and after it, so its coefficient goes through the recursion
    // unchanged.
    for (Index lane = 0;
         loop_.source.intercept && panel == shared_.panels - 1 && lane < Tiles::kReplicationsATile; ++lane)
      mixed.data[place_of_noise(lane)] = coefficients(variant, kOfIntercept)[lane];

    const auto step = [&](auto curved) HWY_ATTR {
      own.step(iterate, state(panel, variant, kTarget), sum, mixed, told[kForwardCarry],
               splat<Real>(batch.length), splat<Real>(batch.size), curved);
    };
    if (is_dense) {
      const Rows<Real> product = scratch_.rows().from(tiling_.rows());
      shared_.dense.multiply(iterate, product);
      step([product](Index row, V /*v*/) HWY_ATTR { return product[row]; });
    } else if (shared_.diagonals.empty()) {
      step([h = static_cast<Real>(loop_.curvature.values[0])](Index /*row*/, V v)
               HWY_ATTR { return splat<Real>(h) * v; });
    } else {
      step([h = shared_.diagonals[panel].data()](Index row, V v)
               HWY_ATTR { return Tiles::coefficient(h, row) * v; });
    }
    if (shared_.spread.empty()) return;
    const Real* spread = shared_.spread[panel].data();
    const V of_truth = coefficient(kOfTruth);
    for (Index row = 0; row < tiling_.rows(); ++row)
      iterate.set(row, hn::NegMulAdd(of_truth, Tiles::coefficient(spread, row), iterate[row]));
  }

  const MinibatchTables<Tiles>& shared_;
  const MinibatchLoop& loop_;
  const Tiles& tiling_;
  Index variants_;
  Index slots_;
  Buffer<Real> state_;  // for each panel, its normals and then each variant's slots
  Buffer<Real> notes_;
  Buffer<Real> coefficients_;
  Buffer<Real> scratch_;  // a dense H has one panel, of any height

  Slice slice_{};
  Slice left_{};
  Index tile_ = 0;
  std::atomic<Index>* queue_ = nullptr;
  std::optional<Minibatch> pending_;
  std::optional<Philox<Real>> philox_;
  std::array<typename Philox<double>::LaneValues, ceil_div(kLanes<Real>, kLanes<double>)>
      scalar_subsequences_{};
  std::array<std::optional<Philox<double>>, kScalarVectors> scalar_philox_;
};

template <class Tiles>
class MinibatchStepper final : public Stepper {
 public:
  MinibatchStepper(VectorBackend& backend, const MinibatchLoop& loop, const Shape& shape)
      : backend_(backend), shared_(backend.batch(), loop, shape.segments) {
    // Threads share a long tile, which keeps less in the cache than a tile each. This changes no bit.
    constexpr Index kPanelsAThread = 32;
    const Index wanted =
        ceil_div(backend.threads() * kPanelsAThread, std::max(kPanelsAThread, shared_.panels));
    for (Index k = std::min(wanted, shared_.tiling.tiles()); k > 0; --k) rounds_.emplace_back(shared_);
  }

  std::string shape() const override {
    return Tiles::kSegments ? "a segment in each lane of " + std::to_string(shared_.panels) + " panels"
                            : "a replication in each lane";
  }

  void run(const Slice& slice) override {
    constexpr Index kCostOfARow = 24;
    if (slice.steps == 0) return;
    const Index rows = shared_.tiling.tiles() * shared_.panels * shared_.tiling.rows();
    run_in_crews(backend_, rounds_, slice, shared_.panels,
                 kCostOfARow * rows * shared_.loop.rule.count_in(slice));
  }

 private:
  VectorBackend& backend_;
  MinibatchTables<Tiles> shared_;
  std::deque<MinibatchRounds<Tiles>> rounds_;
};

template <class Real>
std::unique_ptr<Stepper> make_minibatch_in(VectorBackend& backend, const MinibatchLoop& loop) {
  const Shape shape = backend.shape_for(loop, kLanes<Real>);
  if (shape.layout == Layout::replications)
    return std::make_unique<MinibatchStepper<Tiling<Real, Layout::replications>>>(backend, loop, shape);
  return std::make_unique<MinibatchStepper<Tiling<Real, Layout::segments>>>(backend, loop, shape);
}

std::unique_ptr<Stepper> make_minibatch(VectorBackend& backend, const MinibatchLoop& loop) {
  return backend.batch().single_precision ? make_minibatch_in<float>(backend, loop)
                                          : make_minibatch_in<double>(backend, loop);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::kernels::cpu {

HWY_EXPORT(make_minibatch);

std::unique_ptr<Stepper> vectorise(VectorBackend& backend, const MinibatchLoop& loop) {
  return HWY_DYNAMIC_DISPATCH(make_minibatch)(backend, loop);
}

}  // namespace siadmm::kernels::cpu
#endif
