#include "siadmm/samples.hpp"

#include "fit/drawn/drawn_design.hpp"
#include "names.hpp"
#include "plan/route.hpp"
#include "problem/sparse.hpp"
#include "require.hpp"
#include "solver/machine.hpp"

namespace siadmm {

namespace {

/// The rows are the user's own, since those of the statement may be scaled, centred or weighted.
Samples draw_rows(const TableLoss& given, const problem::Model& model, kernels::Side side, std::uint64_t seed,
                  std::uint64_t rep, kernels::RowRange range) {
  Settings defaults;
  const problem::Model working = plan::in_units_of_rows({model}, defaults)[0];
  const kernels::SagaTable& table = plan::loss_of(working, side)->sampled_rows().table;
  const problem::StatedLoss& stated = side == kernels::Side::x ? model.stated().f : model.stated().g.value();
  const problem::Sparse features =
      model.field("f.data").matrix(given.features, stated.centre.size()).to_sparse();
  const bool is_sparse = given.features.form == Matrix::Form::sparse;
  const double length =
      is_sparse ? 2 * problem::mean_non_zeros(stated) : static_cast<double>(stated.dimension);
  problem::require_room(3 * static_cast<double>(range.count) * (length + 2), "the table of samples");

  Samples samples;
  problem::SparseBuilder built;
  for (kernels::Index s = 0; s < range.count; ++s) {
    const kernels::Index row =
        table.row_of(kernels::philox(seed, subsequence_of(rep, side), range.first + s));
    built.add_row_of(features, row);
    if (stated.ends_in_intercept) built.add(stated.dimension - 1, 1);
    built.end_row();
    samples.responses.push_back(stated.function.takes_labels() ? stated.centre[row] : given.target[row]);
    samples.rows.push_back(row);
    samples.factors.push_back(table.rows[row].factor);
  }
  // The squared loss has its weights in the statement's rows, and so not yet in their factors.
  if (stated.weights.size() == 0 && !given.weights.empty()) {
    const double mean = problem::Vector::Map(given.weights.data(), std::ssize(given.weights)).mean();
    for (std::size_t s = 0; s < samples.rows.size(); ++s)
      samples.factors[s] *= given.weights[samples.rows[s]] / mean;
  }
  const problem::Sparse drawn = built.finish(stated.dimension);
  if (is_sparse) {
    samples.features = Matrix::sparse(drawn.rows(), drawn.cols(),
                                      {drawn.outerIndexPtr(), drawn.outerIndexPtr() + drawn.rows() + 1},
                                      {drawn.innerIndexPtr(), drawn.innerIndexPtr() + drawn.nonZeros()},
                                      {drawn.valuePtr(), drawn.valuePtr() + drawn.nonZeros()});
  } else {
    const problem::Dense by_columns = drawn.transpose();
    samples.features =
        Matrix::dense(drawn.rows(), drawn.cols(), {by_columns.data(), by_columns.data() + by_columns.size()});
  }
  return samples;
}

}  // namespace

Samples draw_samples(const Problem& problem, std::uint64_t count, std::uint64_t seed, std::uint64_t rep,
                     std::uint64_t first, Block block) try {
  const kernels::Side side = block == Block::f ? kernels::Side::x : kernels::Side::y;
  if (rep >= std::uint64_t{1} << 62) throw InvalidInput("rep", "rep must be below 2^62");
  const problem::Model stated(problem);
  if (stated.has_only_tables() && (block == Block::f || stated.stated().g)) {
    if (!(static_cast<double>(first) + static_cast<double>(count) < 0x1p62))
      throw InvalidInput("count", "first + count must be below 2^62, where the stream ends");
    return draw_rows(block == Block::f ? std::get<TableLoss>(problem.f) : std::get<TableLoss>(problem.g),
                     stated, side, seed, rep, {first, static_cast<kernels::Index>(count)});
  }

  // A dense covariance is sampled in its eigenbasis, which depends on the units that the methods work in.
  Settings defaults{.adapt = false};
  const problem::Model model = plan::in_working_units({stated}, defaults)[0];
  const problem::Loss* loss = plan::loss_of(model, side);
  if (loss == nullptr || loss->gaussian() == nullptr) {
    throw InvalidInput(fmt::format(
        "samples are drawn from a Gaussian loss or a problem on tables, but {} is {}", name_of(block),
        loss == nullptr    ? "a penalty"
        : loss->is_table() ? "a table beside another kind of loss"
                           : "a custom loss"));
  }
  const kernels::Index n = loss->dimension;
  const auto counters = static_cast<double>(kernels::counters_per_sample(n + 1));
  if (!((static_cast<double>(first) + static_cast<double>(count)) * counters < 0x1p62))
    throw InvalidInput(
        "count", fmt::format("first + count must be below {:.3g}, where the stream ends", 0x1p62 / counters));
  problem::require_room(2 * static_cast<double>(count) * static_cast<double>(n + 1), "the table of samples");

  if (count == 0) return {Matrix::dense(0, n, {})};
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
