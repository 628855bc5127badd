// Which rows each fold and resample has.
#pragma once

#include <numeric>
#include <set>

#include "fit/design.hpp"
#include "kernels/math/stream.hpp"
#include "require.hpp"

namespace siadmm::fitting {

/// Each row's fold, from a shuffle, so that a sorted table does no harm.
std::vector<std::uint64_t> assign_folds(Index rows, std::uint64_t folds, std::uint64_t seed);

// Beyond the subsequences of replications and of instances.
inline constexpr std::uint64_t kFoldSubsequence = (std::uint64_t{1} << 63) + 2;

inline constexpr std::uint64_t kFirstResampleSubsequence = kFoldSubsequence + 1;
/// use(draw, bits) for a stream's first draws of 64 bits.
template <class Use>
void for_each_draw(Index draws, std::uint64_t seed, std::uint64_t subsequence, const Use& use) {
  for (Index draw = 0; draw < draws; draw += 2) {
    const kernels::Words words = kernels::philox(seed, subsequence, draw / 2);
    use(draw, std::uint64_t{words[0]} << 32 | words[1]);
    if (draw + 1 < draws) use(draw + 1, std::uint64_t{words[2]} << 32 | words[3]);
  }
}

/// The heaviest group goes first, each to the lightest fold, as in scikit-learn's GroupKFold.
inline std::vector<std::uint64_t> deal_groups(const Input& input, const Design& design, std::uint64_t folds) {
  std::map<std::uint64_t, double> weight_of;
  for (Index i = 0; i < design.count(); ++i)
    weight_of[input.groups[design.kept_rows[i]]] += design.given_weights[i];
  if (folds > weight_of.size())
    refuse_value("cv", folds,
                 fmt::format("must be at most the number of groups, which is {}", weight_of.size()));
  std::set<std::pair<double, std::uint64_t>, std::greater<>> groups;
  for (const auto& [group, weight] : weight_of) groups.emplace(weight, group);
  std::set<std::pair<double, std::uint64_t>> loads;
  for (std::uint64_t fold = 0; fold < folds; ++fold) loads.emplace(0, fold);
  std::map<std::uint64_t, std::uint64_t> fold_of_group;
  for (const auto& [weight, group] : groups) {
    const auto [load, fold] = loads.extract(loads.begin()).value();
    fold_of_group[group] = fold;
    loads.emplace(load + weight, fold);
  }
  std::vector<std::uint64_t> fold_of(design.count());
  for (Index i = 0; i < design.count(); ++i) fold_of[i] = fold_of_group[input.groups[design.kept_rows[i]]];
  return fold_of;
}

inline std::vector<std::uint64_t> assign_folds(Index rows, std::uint64_t folds, std::uint64_t seed) {
  std::vector<std::uint64_t> fold(rows);
  for_each_draw(rows, seed, kFoldSubsequence, [&](Index row, std::uint64_t bits) {
    fold[row] = row % folds;
    std::swap(fold[row], fold[bits % (row + 1)]);
  });
  return fold;
}

inline Vector resample_weights(Index rows, std::uint64_t resample, std::uint64_t seed) {
  Vector counts = Vector::Zero(rows);
  for_each_draw(rows, seed, kFirstResampleSubsequence + resample,
                [&](Index /*draw*/, std::uint64_t bits) { counts[static_cast<Index>(bits % rows)] += 1; });
  return counts / static_cast<double>(rows);
}

/// The folds that the options ask for, on the design's rows. Each has some, or this throws.
struct Folds {
  Folds(const Input& input, const Design& design, const FitOptions& options) : count(options.folds) {
    if (count == 0 && options.fold_of.empty()) return;
    if (count == 0) count = std::min<std::uint64_t>(std::ranges::max(options.fold_of), UINT64_MAX - 1) + 1;
    require(count >= 2 && std::cmp_less_equal(count, design.count()), "cv", count,
            input.weights.empty() ? "at least 2, and at most the number of rows"
                                  : "at least 2, and at most the number of rows with a weight above 0");
    if (options.fold_of.empty()) {
      fold_of = input.groups.empty() ? assign_folds(design.count(), count, options.machine.seed)
                                     : deal_groups(input, design, count);
      return;
    }
    if (const std::uint64_t last = std::ranges::max(options.fold_of); last >= count)
      throw InvalidInput(fmt::format("a row is in fold {}, but the {} folds count from 0", last, count));
    std::vector<bool> has_rows(count);
    for (const Index row : design.kept_rows) has_rows[fold_of.emplace_back(options.fold_of[row])] = true;
    for (std::uint64_t fold = 0; fold < count; ++fold) {
      if (!has_rows[fold])
        throw InvalidInput(fmt::format("fold {} has no row with a weight above zero", fold));
    }
  }

  /// The share of a training sample that each row makes up.
  Vector training_weights(const Design& design, std::uint64_t fold) const {
    const Vector inside = Vector::NullaryExpr(
        design.count(), [&](Index row) { return fold_of[row] == fold ? 0.0 : design.given_weights[row]; });
    return inside / inside.sum();
  }

  std::uint64_t count;
  std::vector<std::uint64_t> fold_of;
};

class Resamples {
 public:
  Resamples(const Design& design, const FitOptions& options) : design_(design), seed_(options.machine.seed) {
    constexpr double kMostRepeats = 1 << 24;
    const auto given = design.given_weights.array();
    if (options.resamples == 0 || options.resample == Resample::rows || (given == 1).all()) return;
    if ((given != given.floor()).any()) {
      if (options.resample == Resample::automatic) return;
      refuse_value("resample", "counts", "the weights must be whole numbers");
    }
    if (given.sum() > kMostRepeats) {
      throw InvalidInput(
          fmt::format("as counts, the weights stand for {:.0f} rows, past the bootstrap's limit of {:.0f}; "
                      "if they are not counts, give {}",
                      given.sum(), kMostRepeats, spell("resample", "rows")));
    }
    for (const double weight : given) ends_.push_back(repeats() + static_cast<Index>(weight));
  }

  /// The rows that the weights stand for, if they are taken as counts, and otherwise 0.
  Index repeats() const { return ends_.empty() ? 0 : ends_.back(); }

  /// The share of a resample that each row makes up.
  Vector weights(std::uint64_t resample) const {
    Vector drawn = Vector::Zero(design_.count());
    if (ends_.empty()) {
      drawn = resample_weights(design_.count(), resample, seed_).cwiseProduct(design_.given_weights);
    } else {
      for_each_draw(
          repeats(), seed_, kFirstResampleSubsequence + resample, [&](Index /*draw*/, std::uint64_t bits) {
            drawn[std::ranges::upper_bound(ends_, static_cast<Index>(bits % repeats())) - ends_.begin()] += 1;
          });
    }
    return drawn / drawn.sum();
  }

 private:
  const Design& design_;
  std::uint64_t seed_;
  std::vector<Index> ends_;  // of each row's repeats
};

/// That share for rows of equal weight.
Vector resample_weights(Index rows, std::uint64_t resample, std::uint64_t seed);

}  // namespace siadmm::fitting
