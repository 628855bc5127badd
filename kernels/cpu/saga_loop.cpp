// The steps of math/saga.hpp. A thread takes a replication, whose variants share each row and fill the lanes.
#include "kernels/cpu/dispatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/saga_loop.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/philox-inl.hpp"
#include "kernels/cpu/saga_coordinates-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// The rows of one replication's samples. They are drawn ahead, in stages, since each stage of a draw from a
/// long table would otherwise wait for memory.
class RowDraws {
 public:
  static constexpr Index kWords = kLanes<std::uint32_t>;
  static constexpr Index kAtOnce = 192;

  RowDraws(const SagaTable& table, std::uint64_t seed, std::uint64_t subsequence)
      : table_(table), philox_(seed, lanes_from(subsequence, 0), lanes_from(0, kOfALane)) {}

  void draw(std::uint64_t first, Index count) {
    HWY_ALIGN float bits[4 * kAtOnce];
    philox_.fill(first, std::min(count, kOfALane), {bits});
    const auto word = [&](Index s, Index k) {
      return std::bit_cast<std::uint32_t>(bits[(s % kOfALane * 4 + k) * kWords + s / kOfALane]);
    };
    for (Index s = 0; s < count; ++s) {
      numbers_[s] = slot_of(std::ssize(table_.rows), word(s, 0), word(s, 1));
      __builtin_prefetch(&table_.slots[numbers_[s]]);
    }
    for (Index s = 0; s < count; ++s) {
      numbers_[s] = row_in(table_.slots.data(), numbers_[s], word(s, 2));
      __builtin_prefetch(&table_.rows[numbers_[s]]);
    }
  }

  Index operator[](Index s) const { return numbers_[s]; }

 private:
  static constexpr Index kOfALane = kAtOnce / kWords;

  static Philox<float>::LaneValues lanes_from(std::uint64_t first, std::uint64_t apart) {
    Philox<float>::LaneValues values;
    for (std::size_t lane = 0; lane < values.size(); ++lane) values[lane] = first + lane * apart;
    return values;
  }

  const SagaTable& table_;
  Philox<float> philox_;
  std::array<Index, kAtOnce> numbers_;
};

template <class Real, class Coordinates>
class SagaStepper final : public Stepper {
 public:
  SagaStepper(VectorBackend& backend, const SagaLoop& loop)
      : backend_(backend),
        batch_(backend.batch()),
        loop_(loop),
        columns_(std::ssize(loop.table->columns)),
        values_(std::ssize(loop.table->values)) {
    std::ranges::copy(loop.table->columns, columns_.data());
    convert(loop.table->values.data(), values_.data(), std::ssize(loop.table->values));
    for (Index replication = 0; replication < batch_.replications; ++replication) {
      for (Index variant = 0; variant < batch_.variants; variant += Coordinates::kVariants) {
        const Index count = std::min(Coordinates::kVariants, batch_.variants - variant);
        tasks_.push_back({replication, variant,
                          Coordinates(loop.steps, variant * batch_.replications + replication,
                                      batch_.replications, count)});
      }
    }
  }

  void run(const Slice& slice) override {
    constexpr Index kCostOfAStep = 50;
    const Index entries = std::ssize(loop_.table->values) / std::ssize(loop_.table->rows);
    const Index cost = slice.steps * (kCostOfAStep + 4 * entries) + 4 * loop_.steps.iterate.rows;
    backend_.for_each(std::ssize(tasks_), cost, [&](Index k) HWY_ATTR {
      Task& task = tasks_[k];
      if (slice.first_step == 1) {
        task.coordinates.begin();
        task.scalars = {};
      }
      loop_.table->loss.template as<Real>().visit([&](auto loss) HWY_ATTR { take_steps(task, slice, loss); });
      if (slice.ends_loop) task.coordinates.finish(task.scalars);
    });
  }

  std::string shape() const override {
    return Coordinates::kVariants > 1 ? "variants in lanes" : "one member";
  }

 private:
  struct Task {
    Index replication;
    Index first_variant;
    Coordinates coordinates;
    SagaScalars<Real> scalars = {};
  };

  template <class Loss>
  HWY_NOINLINE void take_steps(Task& task, const Slice& slice, Loss loss) const {
    constexpr Index kAhead = 4;  // steps, by which a row's entries are fetched
    constexpr Index kCacheBytes = 2 << 20;
    const bool outgrows_cache = loop_.steps.iterate.rows * Coordinates::kBytes > kCacheBytes;
    const SagaTable& table = *loop_.table;
    const auto length = static_cast<Real>(loop_.steps.length);
    const Real decay = loop_.steps.template decay<Real>();
    const Index variants = batch_.variants;
    double* slopes =
        loop_.steps.slopes.data + task.replication * std::ssize(table.rows) * variants + task.first_variant;
    const std::uint64_t subsequence = subsequence_of(batch_.first_replication + task.replication, loop_.side);
    const RowEntries<Real> entries{columns_.data(), values_.data()};

    RowDraws draws(table, batch_.seed, subsequence);
    SagaScalars<Real> scalars = task.scalars;
    for (Index done = 0; done < slice.steps; done += RowDraws::kAtOnce) {
      const Index count = std::min(RowDraws::kAtOnce, slice.steps - done);
      draws.draw(slice.first_sample + done, count);
      for (Index s = -kAhead; s < count; ++s) {
        if (s + kAhead < count) {
          entries.prefetch(table.rows[draws[s + kAhead]]);
          task.coordinates.prefetch(slopes + draws[s + kAhead] * variants);
        }
        if (outgrows_cache && s >= -1 && s + 1 < count)
          entries.template prefetch_coordinates<Coordinates::kBytes>(table.rows[draws[s + 1]],
                                                                     task.coordinates.numbers());
        if (s < 0) continue;
        const SagaRow& row = table.rows[draws[s]];
        const auto change =
            task.coordinates.change_in_slope(row, entries, scalars, loss, slopes + draws[s] * variants);
        scalars.step(length, decay);
        task.coordinates.add(row, entries, change, scalars.gain(row, length), -static_cast<Real>(row.share));
        if (HWY_UNLIKELY(scalars.has_shrunk())) task.coordinates.rescale(std::exchange(scalars.scale, 1));
      }
    }
    task.scalars = scalars;
  }

  VectorBackend& backend_;
  Batch batch_;
  SagaLoop loop_;
  // Rows are read at random, so they are copied to huge pages, where there are such.
  Buffer<int> columns_;
  Buffer<Real> values_;
  std::vector<Task> tasks_;
};

template <class Real>
std::unique_ptr<Stepper> make_saga_in(VectorBackend& backend, const SagaLoop& loop) {
  if (backend.batch().variants == 1)
    return std::make_unique<SagaStepper<Real, LoneCoordinates<Real>>>(backend, loop);
  if (backend.batch().variants <= kLanes<Real>)
    return std::make_unique<SagaStepper<Real, CoordinatesInLanes<Real, 1>>>(backend, loop);
  return std::make_unique<SagaStepper<Real, CoordinatesInLanes<Real, 2>>>(backend, loop);
}

std::unique_ptr<Stepper> make_saga(VectorBackend& backend, const SagaLoop& loop) {
  return backend.batch().single_precision ? make_saga_in<float>(backend, loop)
                                          : make_saga_in<double>(backend, loop);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::kernels::cpu {

HWY_EXPORT(make_saga);

std::unique_ptr<Stepper> vectorise(VectorBackend& backend, const SagaLoop& loop) {
  return HWY_DYNAMIC_DISPATCH(make_saga)(backend, loop);
}

}  // namespace siadmm::kernels::cpu
#endif
