// Steps on the rows of a sparse table. A warp takes a member, whose vectors stay in global memory.
#include "kernels/cuda/stepper.cuh"
#include "kernels/cuda/steppers.hpp"
#include "kernels/cuda/stream.cuh"

namespace siadmm::kernels::cuda {
namespace {

template <class Steps>
struct RowSlice {
  static constexpr int kMaxThreads = kSchedulers * kWarpSize;

  Steps steps;
  RowView table;
  Batch batch;
  Side side;
  Slice slice;

  __device__ void operator()() const {
    const WarpTeam team(kWarpSize);
    const Index members = batch.replications * batch.variants;
    for_each_job(team, members, [&](Index member) {
      if (member >= members) return;  // as the whole warp does
      const Stream stream{batch.seed,
                          subsequence_of(batch.first_replication + member % batch.replications, side)};
      Lookahead<Index> rows;
      const auto row_of = [&](Index s) {
        if (slice.first_step + s < steps.first_drawn_step(table)) return slice.first_step + s - 1;
        const uint4 words = stream.words(slice.first_sample + s);
        return pick_row(table.cumulative, table.rows, words.x, words.y);
      };
      for_each_step(slice, [&](Index s) {
        steps.take(team, table, member, members, slice.first_step + s, rows.at(s, row_of));
      });
    });
  }
};

class RowStepper final : public Stepper {
 public:
  RowStepper(const RowLoop& loop, const Site& site) : device_(site.device), batch_(site.batch), loop_(loop) {
    table_ = loop.table->view([&]<class T>(const std::vector<T>& array) {
      T* copy = buffers_.emplace_back(std::ssize(array) * Index{sizeof(T)}).template as<T>();
      upload(copy, array.data(), std::ssize(array));
      return copy;
    });
  }

  void run(const Slice& slice) override {
    device_.make_current();
    std::visit(
        [&]<class Steps>(const Steps& steps) {
          launch(RowSlice<Steps>{steps, table_, batch_, loop_.side, slice},
                 launch_for(batch_.members(), kWarpSize, device_.limits()));
        },
        loop_.steps);
  }

 private:
  const Device& device_;
  Batch batch_;
  RowLoop loop_;
  std::vector<Buffer> buffers_;
  RowView table_{};
};

}  // namespace

std::unique_ptr<Stepper> row_stepper(const RowLoop& loop, const Site& site) {
  return std::make_unique<RowStepper>(loop, site);
}

}  // namespace siadmm::kernels::cuda
