#include "problem/factor_cost.hpp"

#include <Eigen/OrderingMethods>

#include "problem/sparse.hpp"

namespace siadmm::problem {
namespace {

// Multiplications a second.
constexpr double kDenseRate = 1e10;
constexpr double kSparseRate = 1.5e9;

constexpr double kSecondsAnEntry = 3e-8;  // of a table, for the passes and the last check of one problem

/// The rows that tie the unknowns together: those of the losses and of the constraint. A penalty's y is no
/// unknown where each of its coordinates has a row to itself.
struct Ties {
  explicit Ties(const Statement& s) {
    const bool has_y = s.g || !s.b.is_diagonal();
    unknowns = s.a.cols() + (has_y ? s.b.cols() : 0);
    add(s.f.matrix, 0);
    if (s.g) add(s.g->matrix, s.a.cols());
    if (has_y) constraint = Operator::sparse(side_by_side(s.a.to_sparse(), s.b.to_sparse()));
    add(has_y ? constraint : s.a, 0);
  }

  void add(const Operator& matrix, Index first_col) {
    if (matrix.form() == Operator::Form::dense) {
      const auto cols = static_cast<double>(matrix.cols());
      dense_rows += static_cast<double>(matrix.rows());
      dense_products += static_cast<double>(matrix.rows()) * cols * cols / 2;
      widest_span = std::max(widest_span, cols);
    }
    if (!matrix.is_sparse()) return;
    const Sparse& own = matrix.sparse_entries();
    sparse.emplace_back(&own, first_col);
    for (Index row = 0; row < own.rows(); ++row) {
      const Index length = row_length(own, row);
      if (length < 2) continue;
      const int* columns = own.innerIndexPtr() + own.outerIndexPtr()[row];
      ++sparse_rows;
      sparse_products += static_cast<double>(length * length) / 2;
      widest_span = std::max<double>(widest_span, columns[length - 1] - columns[0]);
    }
  }

  Operator constraint;
  std::vector<std::pair<const Sparse*, Index>> sparse;
  Index unknowns = 0;
  Index sparse_rows = 0;
  double dense_rows = 0;
  double dense_products = 0;
  double sparse_products = 0;
  double widest_span = 0;
};

/// The multiplications of a sparse factorisation in which each row borders the unknowns, counted along the
/// elimination tree (Liu, 1990). It takes each matrix's rows up to so many entries, and stops counting at
/// `most`.
double work_of_sparse_factors(const Ties& ties, Index entries, double most) {
  std::vector<Eigen::Triplet<float>> places;
  auto size = static_cast<int>(ties.unknowns);
  for (const auto& [rows, first_col] : ties.sparse) {
    for (Index row = 0; row < rows->rows() && rows->outerIndexPtr()[row] < entries; ++row) {
      if (row_length(*rows, row) < 2) continue;
      for (Sparse::InnerIterator entry(*rows, row); entry; ++entry)
        places.emplace_back(size, first_col + entry.col(), 1);
      ++size;
    }
  }
  for (int k = 0; k < size; ++k) places.emplace_back(k, k, 1);
  Eigen::SparseMatrix<float> lower(size, size);
  lower.setFromTriplets(places.begin(), places.end());
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(lower.selfadjointView<Eigen::Lower>(), order);
  Eigen::SparseMatrix<float> upper(size, size);
  upper.selfadjointView<Eigen::Upper>() = lower.selfadjointView<Eigen::Lower>().twistedBy(order.inverse());

  std::vector<int> parents(size, -1);
  std::vector<int> last_visits(size, -1);
  std::vector<int> counts(size);
  double work = 0;
  for (int k = 0; k < size && work < most; ++k) {
    last_visits[k] = k;
    for (Eigen::SparseMatrix<float>::InnerIterator entry(upper, k); entry; ++entry) {
      for (int i = entry.index(); last_visits[i] != k; i = parents[i]) {
        if (parents[i] < 0) parents[i] = k;
        last_visits[i] = k;
        work += ++counts[i];
      }
    }
  }
  return work;
}

double seconds_of_a_factorisation(const Ties& ties, double longest) {
  const auto n = static_cast<double>(ties.unknowns);
  const double rows = ties.dense_rows + static_cast<double>(ties.sparse_rows);
  if (4 * rows >= n && 8 * (ties.dense_products + ties.sparse_products) >= n * n)
    return n * n * n / 6 / kDenseRate;
  const double of_dense_rows = ties.dense_rows * ties.dense_rows * n / 2 / kSparseRate;
  // A narrow band, or a few rows, bound the fill in any order.
  const double bound = n * std::pow(std::min(ties.widest_span, rows), 2) / 2 / kSparseRate;
  if (bound < longest / 300 || of_dense_rows > longest) return bound;
  // Ordering a large table takes seconds, and a part of its rows often shows that they fill in too much.
  Index all = 0;
  for (const auto& [matrix, first_col] : ties.sparse) all = std::max(all, matrix->nonZeros());
  for (Index entries = 100'000;; entries *= 3) {
    const double seconds =
        of_dense_rows + work_of_sparse_factors(ties, entries, 2 * longest * kSparseRate) / kSparseRate;
    if (seconds > longest || entries >= all) return seconds;
  }
}

}  // namespace

double seconds_by_factors(const Statement& stated) {
  const double problems = stated.can().is_quadratic ? 1.5 : 8;  // one for each step of Newton's method
  const double factorisations = 30 * problems;
  const Ties ties(stated);
  const double entries = stated.f.is_table() ? static_cast<double>(non_zeros(stated.f.matrix)) : 0;
  return problems * (kSecondsAnEntry * entries + ties.dense_products / kDenseRate +
                     ties.sparse_products / kSparseRate) +
         factorisations * seconds_of_a_factorisation(ties, kLongestExactSolve / factorisations);
}

}  // namespace siadmm::problem
