#pragma once

#include "problem/expectation.hpp"
#include "solver/range_solver.hpp"

namespace siadmm::measure {

/// The objective of a batch, taken where the batch is, so that no vector comes back. For Gaussian features
/// the back end finds a few moments of each member's margin, which are all that a quadrature needs. A
/// formula's cost is left out: see SampledObjective.
class ObjectiveMeter {
 public:
  static bool suits(const problem::Model& model);

  explicit ObjectiveMeter(solver::RangeSolver& solver);

  /// Each member's, at these points.
  std::vector<double> objectives(kernels::Array x, kernels::Array y);

 private:
  /// What is summed for each loss. The last is the objective's terms that need no quadrature.
  enum Sum : std::uint8_t { kMean, kSquare, kWithSignal, kRest, kSums };

  struct Block {
    const problem::StatedLoss* loss;
    solver::Map matrix = {};  // the covariance, or a table's features
    kernels::Array ridge = {};
    // Of Gaussian features:
    problem::MarginMoments of_truth = {};
    kernels::Array origin = {};     // the truth, if the response is a number
    kernels::Array intercept = {};  // picks out its coordinate
    kernels::Array signal = {};     // the covariance times the truth, if the response is a label
    // Of a table:
    kernels::Array responses = {};
    kernels::Array weights = {};
    kernels::Array margins = {};  // of a few members at a time
  };

  Block block_of(const problem::StatedLoss& loss);
  kernels::Array sums(std::size_t block, Sum sum) const;
  void queue_sums(std::size_t block, kernels::Array v);
  void queue_moments(std::size_t block, kernels::Array v);
  void queue_rows(std::size_t block, kernels::Array v);

  solver::RangeSolver& solver_;
  solver::Workspace& workspace_;
  std::vector<Block> blocks_;

  kernels::Array linear_;
  kernels::Array sums_;  // a column for each sum of each block, so that one copy brings them all
};

}  // namespace siadmm::measure
