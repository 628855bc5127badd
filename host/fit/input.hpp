#pragma once

#include "siadmm/fit.hpp"

namespace siadmm::fitting {

/// What is to be fitted, whether it came as a Table or as Arrays. It has been checked, but for the features
/// being finite, which Design sees as it copies them.
struct Input {
  Input(const Table& table, const FitOptions& options);
  Input(const Arrays& arrays, const FitOptions& options);

  /// Where a feature is among the cells.
  std::size_t column_of(std::size_t feature) const { return feature < target_column ? feature : feature + 1; }

  /// Counting the rows that were dropped for a missing value.
  std::size_t row_as_given(std::size_t row) const;

  MatrixView cells;
  std::size_t target_column;  // past the last, if the target is not among the cells
  std::vector<double> target;
  std::span<const double> weights;
  std::span<const std::uint64_t> groups;
  std::vector<std::string> names;
  std::string target_name;
  std::vector<Categorical> categorical;
  std::span<const std::size_t> dropped_rows;
  std::vector<double> penalty_weights;  // one a feature

 private:
  void check(const FitOptions& options);
  void find_penalty_weights(const FitOptions& options);
};

/// With the method chosen, under the defaults that the options name.
FitOptions resolve(FitOptions options);

/// Whether those defaults approach a small alpha by way of larger ones.
bool leads_up_to_alphas(const FitOptions& options);

/// A warning for each option that was given and made no difference to the result.
std::vector<std::string> warn_of_unused(const FitOptions& request, const Input& input,
                                        const FitResult& result);

}  // namespace siadmm::fitting
