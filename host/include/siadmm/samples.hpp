#pragma once

#include "siadmm/problem.hpp"

namespace siadmm {

struct Samples {
  Matrix features =
      {};  ///< A row for each sample, sparse if the table is. An intercept is a last column of ones.
  std::vector<double> responses = {};

  // These two are of a table.
  std::vector<std::uint64_t> rows = {};  ///< Which were drawn, counted from 0.
  /// Long rows are drawn more often. A sample's gradient times its factor is unbiased for the table's.
  std::vector<double> factors = {};
};

/// The loss of x, or of y.
enum class Block { f, g };

/// Samples first ... first + count - 1 of a Gaussian loss, as replication `rep` of every built-in method sees
/// them under this seed. Mini-batch steps are the exception: they visit no samples. Of a table they are the
/// rows that SI-ADMM draws by default, with labels as 1 and -1.
SIADMM_API Samples draw_samples(const Problem& problem, std::uint64_t count, std::uint64_t seed = 0,
                                std::uint64_t rep = 0, std::uint64_t first = 0, Block block = Block::f);

}  // namespace siadmm
