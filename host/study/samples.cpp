#include "siadmm/samples.hpp"

#include "fit/drawn/drawn_design.hpp"
#include "names.hpp"
#include "plan/route.hpp"
#include "problem/sparse.hpp"
#include "require.hpp"
#include "solver/machine.hpp"

namespace siadmm {

Samples draw_samples(const Problem& problem, std::uint64_t count, std::uint64_t seed, std::uint64_t rep,
                     std::uint64_t first, Block block) try {
  // A dense covariance is sampled in its eigenbasis, which depends on the units that the methods work in.
  Settings defaults{.adapt = false};
  const problem::Model model = plan::in_working_units({problem::Model(problem)}, defaults)[0];
  const kernels::Side side = block == Block::f ? kernels::Side::x : kernels::Side::y;
  const problem::Loss* loss = plan::loss_of(model, side);
  if (loss == nullptr || loss->gaussian() == nullptr) {
    throw InvalidInput(fmt::format("samples are drawn from a Gaussian loss, but {} is {}", name_of(block),
                                   loss == nullptr    ? "a penalty"
                                   : loss->is_table() ? "a table"
                                                      : "a custom loss"));
  }
  const kernels::Index n = loss->dimension;
  const auto counters = static_cast<double>(kernels::counters_per_sample(n + 1));
  if (rep >= std::uint64_t{1} << 62) throw InvalidInput("rep", "rep must be below 2^62");
  if (!((static_cast<double>(first) + static_cast<double>(count)) * counters < 0x1p62))
    throw InvalidInput(
        "count", fmt::format("first + count must be below {:.3g}, where the stream ends", 0x1p62 / counters));
  problem::require_room(2 * static_cast<double>(count) * static_cast<double>(n + 1), "the table of samples");

  const solver::Machine machine = solver::choose_machine({.backend = "cpu"});
  const auto backend = machine.open({.seed = seed, .single_precision = false});
  const fitting::DrawnLoss own(model, side);
  fitting::DrawnDesign design(own, *backend, subsequence_of(rep, side), machine.placement.threads);
  const kernels::RowRange rows{first, static_cast<kernels::Index>(count)};
  const problem::Dense features = design.features(fitting::every_column(n), rows);
  Samples samples{Matrix::dense(count, n, std::vector<double>(count * n)),
                  problem::to_std(design.responses(features, rows))};
  if (loss->gaussian()->response.loss.takes_labels()) {
    for (double& response : samples.responses) response = response > 0 ? 1 : -1;
  }
  problem::Dense::Map(samples.features.values.data(), n, rows.count) = features.transpose();
  return samples;
} catch (...) {
  solver::rethrow_as_public();
}

}  // namespace siadmm
