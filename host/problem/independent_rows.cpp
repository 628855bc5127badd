#include "problem/independent_rows.hpp"

#include <fmt/core.h>

#include <map>
#include <numeric>
#include <queue>

#include "problem/check/proofs.hpp"
#include "problem/scaling.hpp"
#include "problem/sparse.hpp"

namespace siadmm::problem {
namespace {

constexpr double kCancelled = 1e-11;     // of a row, what is left if it is a combination of others
constexpr double kContradiction = 1e-9;  // of its right side, what is more than rounding

/// A row with the only entry of some column is independent of the others. Removing it may leave further such
/// rows.
std::vector<bool> peel_rows(const Sparse& rows) {
  const Sparse columns = rows.transpose();
  std::vector<bool> peeled(rows.rows());
  std::vector<Index> users(rows.cols());
  std::vector<Index> lone;
  for (Index col = 0; col < rows.cols(); ++col) {
    users[col] = row_length(columns, col);
    if (users[col] == 1) lone.push_back(col);
  }
  while (!lone.empty()) {
    Sparse::InnerIterator user(columns, lone.back());
    lone.pop_back();
    while (user && peeled[user.col()]) ++user;
    if (!user) continue;
    peeled[user.col()] = true;
    for (Sparse::InnerIterator entry(rows, user.col()); entry; ++entry) {
      if (--users[entry.col()] == 1) lone.push_back(entry.col());
    }
  }
  return peeled;
}

/// Gaussian elimination a row at a time, each pivoting on its largest entry.
class Elimination {
 public:
  struct Row {
    Index number;
    double right_side;
    double right_size;                                     // of the terms that made the right side
    std::vector<std::pair<Index, double>> entries = {};    // none if it has cancelled; the pivot is first
    std::vector<std::pair<Index, double>> multiples = {};  // of the earlier rows that were taken from it
  };

  explicit Elimination(Index cols) : work_(cols), is_touched_(cols), pivot_row_(cols, -1) {}

  /// Returns what is left of the row, and keeps that if it is anything.
  Row take(const Sparse& rows, Index number, double right_side) {
    Row row{number, right_side, std::abs(right_side)};
    double size = 1;
    for (Sparse::InnerIterator entry(rows, number); entry; ++entry) add(entry.col(), entry.value());
    for (; !due_.empty(); due_.pop()) {
      const Row& earlier = reduced_[due_.top()];
      const auto [pivot_col, pivot] = earlier.entries.front();
      const double multiple = work_[pivot_col] / pivot;
      if (multiple == 0) continue;
      size = std::max(size, std::abs(multiple));
      for (const auto& [col, value] : earlier.entries) add(col, -multiple * value);
      work_[pivot_col] = 0;
      row.right_side -= multiple * earlier.right_side;
      row.right_size = std::max(row.right_size, std::max(1.0, std::abs(multiple)) * earlier.right_size);
      row.multiples.emplace_back(due_.top(), multiple);
    }
    for (const Index col : touched_) {
      if (work_[col] != 0) row.entries.emplace_back(col, work_[col]);
      work_[col] = 0;
      is_touched_[col] = 0;
    }
    touched_.clear();
    const auto pivot =
        std::ranges::max_element(row.entries, {}, [](const auto& e) { return std::abs(e.second); });
    if (row.entries.empty() || std::abs(pivot->second) <= kCancelled * size) {
      row.entries.clear();
      return row;
    }
    std::iter_swap(row.entries.begin(), pivot);
    pivot_row_[row.entries.front().first] = std::ssize(reduced_);
    return reduced_.emplace_back(std::move(row));
  }

  /// The weights with which the rows as given cancel, where this one has.
  Vector combination_of(const Row& row, Index rows) const {
    std::map<Index, double, std::greater<>> shares(row.multiples.begin(), row.multiples.end());
    Vector weights = Vector::Unit(rows, row.number);
    for (const auto& [earlier, share] : shares) {  // which grows only behind this point
      weights[reduced_[earlier].number] = -share;
      for (const auto& [before, multiple] : reduced_[earlier].multiples) shares[before] -= share * multiple;
    }
    return weights;
  }

 private:
  void add(Index col, double value) {
    work_[col] += value;
    if (is_touched_[col] != 0) return;
    is_touched_[col] = 1;
    touched_.push_back(col);
    if (pivot_row_[col] >= 0) due_.push(pivot_row_[col]);
  }

  std::vector<double> work_;
  std::vector<char> is_touched_;
  std::vector<Index> touched_;
  std::vector<Index> pivot_row_;  // of each column, among the reduced
  std::priority_queue<Index, std::vector<Index>, std::greater<>> due_;
  std::vector<Row> reduced_;
};

/// Gives every row, and then every column, a size of 1. Returns the rows' factors.
Vector equilibrate(Sparse& rows, const Vector& sizes) {
  const Vector units = column_units(rows, sizes);
  Vector factors = row_lengths(rows, units);
  for (double& factor : factors) factor = factor > 0 ? 1 / factor : 1;
  rescale(rows, factors, units);
  Vector largest = Vector::Zero(rows.cols());
  for (Index k = 0; k < rows.nonZeros(); ++k) {
    double& own = largest[rows.innerIndexPtr()[k]];
    own = std::max(own, std::abs(rows.valuePtr()[k]));
  }
  rescale(rows, Vector::Ones(rows.rows()), largest.cwiseInverse());
  return factors;
}

}  // namespace

std::string name_numbers(const std::string& noun, const std::vector<Index>& numbers) {
  constexpr std::size_t kMostNamed = 8;
  std::string text = noun + (numbers.size() == 1 ? " " : "s ");
  for (std::size_t k = 0; k < std::min(numbers.size(), kMostNamed); ++k)
    text += fmt::format("{}{}", k == 0 ? "" : k + 1 == numbers.size() ? " and " : ", ", numbers[k] + 1);
  return numbers.size() > kMostNamed ? fmt::format("{} and {} more", text, numbers.size() - kMostNamed)
                                     : text;
}

IndependentRows::IndependentRows(const Statement& stated) : kept(stated.a.rows()) {
  std::iota(kept.begin(), kept.end(), 0);
  for (const Operator* op : {&stated.a, &stated.b}) {
    if (op->is_invertible_diagonal()) return;
  }
  Sparse rows = side_by_side(stated.a.to_sparse(), stated.b.to_sparse());
  const std::vector<bool> peeled = peel_rows(rows);
  const Vector factors = equilibrate(rows, feature_sizes(stated));
  Elimination elimination(rows.cols());
  std::vector<Index> dropped;
  for (Index number = 0; number < rows.rows(); ++number) {
    if (peeled[number]) continue;
    const Elimination::Row left = elimination.take(rows, number, factors[number] * stated.right_side[number]);
    if (!left.entries.empty()) continue;
    if (std::abs(left.right_side) <= kContradiction * left.right_size) {
      dropped.push_back(number);
      continue;
    }
    const Vector weights = elimination.combination_of(left, rows.rows()).cwiseProduct(factors);
    const auto proof =
        check::confirm_infeasible({stated, nullptr}, left.right_side > 0 ? weights : Vector(-weights));
    if (!proof) continue;  // the rows are only nearly dependent, so this one is kept
    std::vector<Index> sources = proof->rows;
    std::erase(sources, number);
    const double given = stated.right_side[number];
    stated.field("constraint")
        .refuse(
            sources.empty()
                ? fmt::format("is infeasible: row {} of [A B] is zero, but its b is {}", number + 1, given)
                : fmt::format(
                      "is infeasible: row {} contradicts {}, by which its b would be {:.9g}, not {:.9g}",
                      number + 1, name_numbers("row", sources), given - left.right_side / factors[number],
                      given));
  }
  if (std::ssize(dropped) == rows.rows()) dropped.erase(dropped.begin());  // the methods need a row
  if (dropped.empty()) return;
  std::erase_if(kept, [&](Index number) { return std::ranges::binary_search(dropped, number); });
  notes.push_back(fmt::format("dropped {} of the constraint as redundant: {} from the rows before",
                              name_numbers("row", dropped),
                              dropped.size() == 1 ? "it follows" : "they follow"));
}

Operator IndependentRows::of(const Operator& matrix) const {
  if (notes.empty()) return matrix;
  const Sparse all = matrix.to_sparse();
  SparseBuilder built;
  for (const Index row : kept) {
    built.add_row_of(all, row);
    built.end_row();
  }
  const Operator some = Operator::sparse(built.finish(all.cols()));
  return matrix.form() == Operator::Form::dense ? Operator::dense(some.to_dense()) : some;
}

Vector IndependentRows::of(const Vector& v) const {
  Vector some(kept.size());
  for (Index k = 0; k < some.size(); ++k) some[k] = v[kept[k]];
  return some;
}

}  // namespace siadmm::problem
