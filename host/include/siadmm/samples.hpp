#pragma once

#include "siadmm/problem.hpp"

namespace siadmm {

struct Samples {
  Matrix features = {};  ///< Dense, with a row for each sample. An intercept is a last column of ones.
  std::vector<double> responses = {};
};

/// The loss of x, or of y.
enum class Block { f, g };

/// Samples first ... first + count - 1 of a Gaussian loss, as replication `rep` of every built-in method sees
/// them under this seed. Mini-batch steps are the exception: they visit no samples.
SIADMM_API Samples draw_samples(const Problem& problem, std::uint64_t count, std::uint64_t seed = 0,
                                std::uint64_t rep = 0, std::uint64_t first = 0, Block block = Block::f);

}  // namespace siadmm
