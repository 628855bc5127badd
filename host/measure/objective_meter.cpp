#include "measure/objective_meter.hpp"

#include "parallel.hpp"

namespace siadmm::measure {

using kernels::Array, kernels::Index;
using problem::StatedLoss, problem::Vector;

namespace {

// A larger table is left to the host, since the memory plan has no room for another copy of it.
constexpr Index kMostEntries = Index{1} << 24;
constexpr Index kProductsALaunch = Index{1} << 30;

bool is_gaussian(const StatedLoss& loss) { return loss.kind == StatedLoss::Kind::gaussian; }

Index entries_of(const problem::Operator& matrix) {
  return std::max(matrix.rows(), matrix.is_sparse() ? non_zeros(matrix) : matrix.dense_entries().size());
}

}  // namespace

bool ObjectiveMeter::suits(const problem::Model& model) {
  const problem::Statement& stated = model.stated();
  const auto fits = [](const StatedLoss& loss) {
    return is_gaussian(loss) || loss.formula || (loss.is_table() && entries_of(loss.matrix) <= kMostEntries);
  };
  return fits(stated.f) && (stated.g ? fits(*stated.g) : !model.penalty()->is_custom());
}

ObjectiveMeter::ObjectiveMeter(solver::RangeSolver& solver) : solver_(solver), workspace_(solver.workspace) {
  const problem::Statement& stated = solver.job.model().stated();
  blocks_.push_back(block_of(stated.f));
  if (stated.g) blocks_.push_back(block_of(*stated.g));

  if (stated.has_linear_term()) linear_ = workspace_.upload(stated.linear);
  sums_ = workspace_.backend().allocate(workspace_.batch().members(), std::ssize(blocks_) * kSums);
}

ObjectiveMeter::Block ObjectiveMeter::block_of(const StatedLoss& loss) {
  Block block{&loss};
  if (loss.formula) return block;
  block.matrix = workspace_.upload(loss.matrix);
  if (loss.has_ridge()) block.ridge = workspace_.upload(loss.ridge);
  if (loss.is_table()) {
    const Index rows = loss.centre.size();
    block.responses = workspace_.upload(loss.centre);
    block.weights = workspace_.upload(loss.weighted(Vector::Constant(rows, 1 / static_cast<double>(rows))));
    block.margins =
        workspace_.backend().allocate(rows, std::min({workspace_.batch().members(), kMostEntries / rows,
                                                      kProductsALaunch / entries_of(loss.matrix)}));
    return block;
  }
  block.of_truth = moments_at(loss, loss.centre);
  if (loss.has_intercept)
    block.intercept = workspace_.upload(Vector(Vector::Unit(loss.dimension, loss.dimension - 1)));
  if (loss.function.takes_labels()) {
    block.signal = workspace_.upload(Vector(loss.matrix * loss.centre));
  } else {
    block.origin = workspace_.upload(loss.centre);
  }
  return block;
}

Array ObjectiveMeter::sums(std::size_t block, Sum sum) const {
  return {sums_.data + (block * kSums + sum) * sums_.rows, 1, sums_.rows};
}

void ObjectiveMeter::queue_sums(std::size_t block, Array v) {
  const Block& own = blocks_[block];
  for (const Sum sum : {kMean, kSquare, kWithSignal, kRest}) workspace_.assign(sums(block, sum), {});
  if (is_gaussian(*own.loss)) queue_moments(block, v);
  if (own.loss->is_table()) queue_rows(block, v);
  if (own.ridge.empty()) return;
  const Array product = workspace_.target(v.rows);
  workspace_.combine(product, {{1, v, own.ridge}});
  workspace_.backend().add_dot(sums(block, kRest), 0.5, v, product);
}

void ObjectiveMeter::queue_moments(std::size_t block, Array v) {
  const Block& own = blocks_[block];
  kernels::Backend& backend = workspace_.backend();
  const Array offset = workspace_.difference(v.rows);
  const Array product = workspace_.target(v.rows);
  workspace_.assign(offset, {v, {-1, own.origin}});
  workspace_.assign(product, {{own.matrix, offset}});
  backend.add_dot(sums(block, kSquare), 1, offset, product);
  if (!own.intercept.empty()) backend.add_dot(sums(block, kMean), 1, offset, own.intercept);
  if (!own.signal.empty()) backend.add_dot(sums(block, kWithSignal), 1, offset, own.signal);
}

void ObjectiveMeter::queue_rows(std::size_t block, Array v) {
  const Block& own = blocks_[block];
  for (Index first = 0; first < v.cols; first += own.margins.cols) {
    const Index count = std::min(own.margins.cols, v.cols - first);
    const Array margins{own.margins.data, own.margins.rows, count};
    workspace_.assign(margins, {{own.matrix, {v.data + first * v.rows, v.rows, count}}});
    workspace_.backend().add_losses({sums(block, kRest).data + first, 1, count}, own.loss->function, margins,
                                    own.responses, own.weights);
  }
}

std::vector<double> ObjectiveMeter::objectives(Array x, Array y) {
  queue_sums(0, x);
  if (!linear_.empty()) workspace_.backend().add_dot(sums(0, kRest), 1, x, linear_);
  if (blocks_.size() > 1) queue_sums(1, y);
  if (solver_.penalty) workspace_.backend().add_penalty(sums(0, kRest), *solver_.penalty, y);
  const std::vector<double> found = workspace_.read(sums_);

  constexpr double kWorkOfAQuadrature = 2e5;
  std::vector<double> all(sums_.rows);
  const auto add_up = [&](Index member) {
    for (std::size_t block = 0; block < blocks_.size(); ++block) {
      const auto sum = [&](Sum which) { return found[(block * kSums + which) * sums_.rows + member]; };
      const StatedLoss& loss = *blocks_[block].loss;
      all[member] += sum(kRest);
      if (!is_gaussian(loss)) continue;
      // The intercept's feature is 1, so its part of each product is that of two means.
      problem::MarginMoments moments = blocks_[block].of_truth;
      moments.mean = sum(kMean);
      moments.variance = std::max(sum(kSquare) - moments.mean * moments.mean, 0.0);
      moments.covariance = sum(kWithSignal) - moments.mean * moments.signal_mean;
      all[member] +=
          expect(loss, moments).value + (loss.function.is_squared() ? loss.variance_of_noise() : 0);
    }
  };
  const Index quadratures = sums_.rows * std::ranges::count_if(blocks_, [](const Block& block) {
                              return is_gaussian(*block.loss);
                            });
  in_parallel(0, sums_.rows,
              threads_for(kWorkOfAQuadrature * static_cast<double>(quadratures),
                          solver_.job.machine.placement.threads),
              add_up);
  return all;
}

}  // namespace siadmm::measure
