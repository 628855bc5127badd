// The steps of math/saga.hpp. A warp takes a member, whose coordinates stay in shared memory where they fit.
#include "kernels/cuda/stepper.cuh"
#include "kernels/cuda/steppers.hpp"
#include "kernels/cuda/stream.cuh"

namespace siadmm::kernels::cuda {
namespace {

template <class Real>
struct SagaSlice {
  static constexpr int kMaxThreads = kWarpSize;

  SagaSteps steps;
  Index row_count;
  const SagaRow* rows;
  const AliasSlot* slots;
  const int* columns;
  const Real* values;
  LossFunction<Real> loss;
  SagaCoordinate<Real>* kept;  // each member's coordinates and scalars, between the slices of a loop
  SagaScalars<Real>* kept_scalars;
  bool in_shared_memory;
  Batch batch;
  Side side;
  Slice slice;

  __device__ void operator()() const {
    const WarpTeam team(kWarpSize);
    for_each_job(team, batch.replications * batch.variants, [&](Index member) {
      const Index replication = member % batch.replications;
      SagaCoordinate<Real>* global = kept + member * steps.iterate.rows;
      SagaMember<Real> own{
          steps, member,
          steps.slopes.data + replication * row_count * batch.variants + member / batch.replications,
          batch.variants, in_shared_memory ? reinterpret_cast<SagaCoordinate<Real>*>(shared_memory) : global};
      if (slice.first_step == 1) {
        own.begin(team);
      } else {
        own.scalars = kept_scalars[member];
        copy(team, global, own.coordinates);
      }

      const Stream stream{batch.seed, subsequence_of(batch.first_replication + replication, side)};
      Lookahead<Index> drawn;
      const auto row_of = [&](Index s) {
        const uint4 words = stream.words(slice.first_sample + s);
        return row_in(slots, slot_of(row_count, words.x, words.y), words.z);
      };
      for_each_step(slice, [&](Index s) {
        const Index row = drawn.at(s, row_of);
        own.take(team, row, rows[row], columns, values, loss);
      });

      if (slice.ends_loop) {
        own.finish(team);
      } else {
        if (team.rank() == 0) kept_scalars[member] = own.scalars;
        copy(team, own.coordinates, global);
      }
    });
  }

  __device__ void copy(const WarpTeam& team, const SagaCoordinate<Real>* from,
                       SagaCoordinate<Real>* to) const {
    for (Index i = team.rank(); from != to && i < steps.iterate.rows; i += kWarpSize) to[i] = from[i];
    team.sync();
  }
};

template <class Real>
class SagaStepper final : public Stepper {
 public:
  SagaStepper(const SagaLoop& loop, const Site& site) : device_(site.device) {
    const SagaTable& table = *loop.table;
    const Index members = site.batch.members();
    const Index bytes = loop.steps.iterate.rows * Index{sizeof(SagaCoordinate<Real>)};
    const bool fits = keeps_in_shared_memory(loop, site);
    launch_ = {std::min(members, device_.limits().grid_blocks), kWarpSize, fits ? bytes : 0};
    kernel_ = {loop.steps,
               std::ssize(table.rows),
               place(table.rows),
               place(table.slots),
               place(table.columns),
               place(std::vector<Real>(table.values.begin(), table.values.end())),
               table.loss.as<Real>(),
               reserve<SagaCoordinate<Real>>(loop.steps.iterate.size()),
               reserve<SagaScalars<Real>>(members),
               fits,
               site.batch,
               loop.side,
               {}};
  }

  void run(const Slice& slice) override {
    device_.make_current();
    kernel_.slice = slice;
    launch(kernel_, launch_);
  }

  std::string shape() const override {
    return kernel_.in_shared_memory ? "in shared memory" : "in global memory";
  }

 private:
  template <class T>
  T* reserve(Index count) {
    return buffers_.emplace_back(count * Index{sizeof(T)}).template as<T>();
  }

  template <class T>
  const T* place(const std::vector<T>& array) {
    T* copy = reserve<T>(std::ssize(array));
    upload(copy, array.data(), std::ssize(array));
    return copy;
  }

  const Device& device_;
  std::vector<Buffer> buffers_;
  Launch launch_{};
  SagaSlice<Real> kernel_{};
};

}  // namespace

bool keeps_in_shared_memory(const SagaLoop& loop, const Site& site) {
  const Index bytes =
      site.batch.single_precision ? sizeof(SagaCoordinate<float>) : sizeof(SagaCoordinate<double>);
  return loop.steps.iterate.rows * bytes <= site.device.limits().shared_bytes &&
         !(site.shape && site.shape->storage == Storage::global);
}

std::unique_ptr<Stepper> saga_stepper(const SagaLoop& loop, const Site& site) {
  if (site.batch.single_precision) return std::make_unique<SagaStepper<float>>(loop, site);
  return std::make_unique<SagaStepper<double>>(loop, site);
}

}  // namespace siadmm::kernels::cuda
