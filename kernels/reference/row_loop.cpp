#include "kernels/reference/steppers.hpp"

namespace siadmm::kernels::reference {
namespace {

struct OneThread {
  static constexpr int rank() { return 0; }
  static constexpr int size() { return 1; }
  static double sum(double value) { return value; }
  static void sync() {}
};

}  // namespace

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
