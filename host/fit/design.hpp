#pragma once

#include <numeric>
#include "fit/input.hpp"
#include "problem/operator.hpp"
#include "problem/products.hpp"

namespace siadmm::fitting {

using problem::add_cross_products, problem::add_scaled, problem::dot, problem::gather, problem::Panel,
    problem::Range, problem::range_of, problem::Scatter, problem::scatter, problem::shift_and_scale,
    problem::subtract_products;
using problem::Dense, problem::Index, problem::Vector;

inline std::vector<Index> every_column(Index count) {
  std::vector<Index> columns(count);
  std::iota(columns.begin(), columns.end(), 0);
  return columns;
}

/// Touching fresh memory a small page at a time would take longer than the rest of a quick fit.
void ask_for_large_pages(Dense& matrix);

/// Compressed columns.
struct SparseColumns {
  double dot(Index j, const double* v) const {
    double even = 0;
    double odd = 0;
    Index k = starts[j];
    for (; k + 1 < starts[j + 1]; k += 2) {
      even += values[k] * v[rows[k]];
      odd += values[k + 1] * v[rows[k + 1]];
    }
    return even + odd + (k < starts[j + 1] ? values[k] * v[rows[k]] : 0);
  }

  std::vector<Index> starts;
  std::vector<std::int32_t> rows;
  std::vector<double> values;
};

/// The table as the solver wants it: centred if there is an intercept, each column of mean square 1, and
/// without the columns that can only get 0 or the rows that weigh nothing. All in float64, so offsets and
/// units cost no accuracy. A column that is mostly zeros has no offset to speak of, so in a sparse design it
/// is only scaled, and each Sample centres it as it goes.
struct Design {
  Design(const Input& input, const FitOptions& options, bool may_be_sparse, int threads);
  /// Of drawn samples, which it scales in place. They weigh alike, and every column is penalised.
  Design(Dense drawn, Vector responses, double own_l1_ratio, int threads);

  /// Of a sparse table as it stands, with no intercept of its own and with a target of zeros.
  explicit Design(const problem::Sparse& rows);

  Index size() const { return std::ssize(kept); }
  Index count() const { return target.size(); }
  bool is_sparse() const { return !sparse.starts.empty(); }

  /// The work of a product with one column, or with all, in multiplications of dense vectors.
  double cost(Index j) const {
    return kCallCost + (is_sparse()
                            ? kEntryCost * static_cast<double>(sparse.starts[j + 1] - sparse.starts[j])
                            : static_cast<double>(count()));
  }
  double cost() const {
    return kCallCost * static_cast<double>(size()) + kEntryCost * static_cast<double>(sparse.values.size()) +
           static_cast<double>(features.size());
  }
  static constexpr double kCallCost = 50;
  static constexpr double kEntryCost = 6;

  Dense features;  // or else
  SparseColumns sparse;
  Vector target;
  Vector given_weights;
  Vector weights;  // which add up to 1

  bool intercept;
  bool standardize;
  bool positive;
  double l1_ratio;
  Index all_features;
  Index excluded;                // by an infinite penalty weight
  std::vector<Index> kept;       // each column's place among all the features
  std::vector<Index> kept_rows;  // and each row's in the table
  Vector centre;
  Vector scale;
  Vector penalty_weights;
  double target_centre = 0;
  double target_scale = 1;

 private:
  void drop_columns(std::span<const double> all_penalty_weights);
  void copy_dense(const Input& input, int threads);
  void copy_sparse(const Input& input);
  SparseColumns gather_entries(const Input& input) const;
};

}  // namespace siadmm::fitting
