#include "kernels/reference/steppers.hpp"

namespace siadmm::kernels::reference {
namespace {

struct OneThread {
  static constexpr int rank() { return 0; }
  static constexpr int size() { return 1; }
  template <class Real>
  static Real sum(Real value) {
    return value;
  }
  static void sync() {}
};

template <class Real>
class SagaStepper final : public Stepper {
 public:
  SagaStepper(const Batch& batch, const SagaLoop& loop)
      : batch_(batch), loop_(loop), coordinates_(loop.steps.iterate.size()) {
    for (Index member = 0; member < batch.members(); ++member) {
      const Index first = member % batch.replications * std::ssize(loop.table->rows) * batch.variants;
      members_.push_back({loop.steps, member, loop.steps.slopes.data + first + member / batch.replications,
                          batch.variants, &coordinates_[member * loop.steps.iterate.rows]});
    }
  }

  void run(const Slice& slice) override {
    const SagaTable& table = *loop_.table;
    for (SagaMember<Real>& own : members_) {
      const std::uint64_t subsequence =
          subsequence_of(batch_.first_replication + own.member % batch_.replications, loop_.side);
      if (slice.first_step == 1) own.begin(OneThread{});
      for (Index s = 0; s < slice.steps; ++s) {
        const Index row = table.row_of(philox(batch_.seed, subsequence, slice.first_sample + s));
        own.take(OneThread{}, row, table.rows[row], table.columns.data(), table.values.data(),
                 table.loss.as<Real>());
      }
      if (slice.ends_loop) own.finish(OneThread{});
    }
  }

 private:
  Batch batch_;
  SagaLoop loop_;
  std::vector<SagaCoordinate<Real>> coordinates_;
  std::vector<SagaMember<Real>> members_;
};

}  // namespace

std::unique_ptr<Stepper> saga_stepper(const Batch& batch, const SagaLoop& loop) {
  if (batch.single_precision) return std::make_unique<SagaStepper<float>>(batch, loop);
  return std::make_unique<SagaStepper<double>>(batch, loop);
}

void run_rows(const RowLoop& loop, const Batch& batch, Index member, const Slice& slice) {
  const RowView table = loop.table->view([](const auto& array) { return array.data(); });
  const std::uint64_t subsequence =
      subsequence_of(batch.first_replication + member % batch.replications, loop.side);
  std::visit(
      [&](const auto& steps) {
        for (Index s = 0; s < slice.steps; ++s) {
          const Index step = slice.first_step + s;
          Index row = step - 1;
          if (step >= steps.first_drawn_step(table)) {
            const Words words = philox(batch.seed, subsequence, slice.first_sample + s);
            row = pick_row(table.cumulative, table.rows, words[0], words[1]);
          }
          steps.take(OneThread{}, table, member, batch.members(), step, row);
        }
      },
      loop.steps);
}

}  // namespace siadmm::kernels::reference
