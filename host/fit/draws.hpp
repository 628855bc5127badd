// Which rows each fold and resample has.
#pragma once

#include "fit/design.hpp"

namespace siadmm::fitting {

/// Each row's fold, from a shuffle, so that a sorted table does no harm.
std::vector<std::uint64_t> assign_folds(Index rows, std::uint64_t folds, std::uint64_t seed);

/// The folds that the options ask for, on the design's rows. Each has some, or this throws.
struct Folds {
  Folds(const Input& input, const Design& design, const FitOptions& options);

  /// The share of a training sample that each row makes up.
  Vector training_weights(const Design& design, std::uint64_t fold) const;

  std::uint64_t count;
  std::vector<std::uint64_t> fold_of;
};

class Resamples {
 public:
  Resamples(const Design& design, const FitOptions& options);

  /// The rows that the weights stand for, if they are taken as counts, and otherwise 0.
  Index repeats() const { return ends_.empty() ? 0 : ends_.back(); }

  /// The share of a resample that each row makes up.
  Vector weights(std::uint64_t resample) const;

 private:
  const Design& design_;
  std::uint64_t seed_;
  std::vector<Index> ends_;  // of each row's repeats
};

/// That share for rows of equal weight.
Vector resample_weights(Index rows, std::uint64_t resample, std::uint64_t seed);

}  // namespace siadmm::fitting
