#include "problem/sampled_rows.hpp"

#include <algorithm>

#include "problem/sparse.hpp"

namespace siadmm::problem {
namespace {

/// Each column's least-squares multiple of the intercept's, or 0 if it is to stay sparse.
Vector offsets_of(const StatedLoss& loss, const Sparse& rows, const Vector& of_intercept) {
  Vector counts = Vector::Zero(rows.cols());
  for (Index k = 0; k < rows.nonZeros(); ++k) ++counts[rows.innerIndexPtr()[k]];
  const Vector products = rows.transpose() * loss.weighted(of_intercept);
  const Index last = rows.cols() - 1;
  Vector offsets = (2 * counts.array() > counts[last]).select(products / products[last], 0);
  offsets[last] = 0;
  return offsets;
}

/// Returns the loss's own rows if they will do, and otherwise makes them in `storage`.
const Sparse& centred_rows(const StatedLoss& loss, Vector& offsets, Sparse& storage) {
  if (!loss.matrix.is_sparse()) loss.matrix.to_sparse().swap(storage);
  const Sparse& rows = loss.matrix.is_sparse() ? loss.matrix.sparse_entries() : storage;
  if (!loss.ends_in_intercept) return rows;
  const Vector of_intercept = rows * Vector::Unit(rows.cols(), rows.cols() - 1);
  offsets = offsets_of(loss, rows, of_intercept);
  if (offsets.isZero(0)) {
    offsets = Vector();
    return rows;
  }

  std::vector<Index> centred;
  for (Index col = 0; col < offsets.size(); ++col) {
    if (offsets[col] != 0) centred.push_back(col);
  }
  SparseBuilder built;
  for (Index row = 0; row < rows.rows(); ++row) {
    auto next = centred.begin();
    // The intercept's entry comes last, so every centred column is passed on the way to it.
    for (Sparse::InnerIterator entry(rows, row); entry; ++entry) {
      for (; next != centred.end() && *next < entry.col(); ++next)
        built.add(*next, -offsets[*next] * of_intercept[row]);
      if (next != centred.end() && *next == entry.col()) ++next;
      const double left = entry.value() - offsets[entry.col()] * of_intercept[row];
      if (std::abs(left) > 1e-13 * std::abs(entry.value()))
        built.add(entry.col(), left);  // or it is a constant's rounding
    }
    built.end_row();
  }
  built.finish(rows.cols()).swap(storage);
  return storage;
}

/// The size that half of the entries' columns are below.
double common_size(const Vector& sizes, const Vector& counts) {
  std::vector<std::pair<double, double>> ranked;
  for (Index col = 0; col < sizes.size(); ++col) {
    if (counts[col] > 0) ranked.emplace_back(sizes[col], counts[col]);
  }
  std::ranges::sort(ranked);
  double left = counts.sum() / 2;
  for (const auto& [size, count] : ranked) {
    if ((left -= count) <= 0) return size;
  }
  return 1;
}

}  // namespace

SampledRows::SampledRows(const StatedLoss& loss) {
  Sparse storage;
  const Sparse& rows = centred_rows(loss, offsets, storage);
  table.columns.assign(rows.innerIndexPtr(), rows.innerIndexPtr() + rows.nonZeros());
  table.values.assign(rows.valuePtr(), rows.valuePtr() + rows.nonZeros());
  table.loss = loss.function;
  table.rows.reserve(rows.rows());
  for (Index row = 0; row < rows.rows(); ++row) {
    table.rows.push_back({rows.outerIndexPtr()[row], rows.outerIndexPtr()[row + 1], loss.centre[row],
                          loss.weight_of(row) / static_cast<double>(rows.rows()), 0});
  }
  table.choose_chances();
}

double mean_non_zeros(const StatedLoss& loss) {
  return std::max(1.0, static_cast<double>(non_zeros(loss.matrix)) / static_cast<double>(loss.matrix.rows()));
}

// The few entries of a rare feature differ from the others' by chance, as the counts of words do. To scale
// that away would slow the steps, so the rarer a feature is, the more it may differ and be left alone.
Vector sizes_for_steps(const StatedLoss& loss) {
  constexpr double kWidestLeeway = 30;
  Vector offsets;
  Sparse storage;
  const Sparse& rows = centred_rows(loss, offsets, storage);
  const auto count = static_cast<double>(rows.rows());
  Vector squares = Vector::Zero(rows.cols());
  Vector counts = squares;
  for (Index row = 0; row < rows.rows(); ++row) {
    for (Sparse::InnerIterator entry(rows, row); entry; ++entry) {
      squares[entry.col()] += loss.weight_of(row) * entry.value() * entry.value();
      counts[entry.col()] += loss.weight_of(row);
    }
  }
  Vector sizes = (counts.array() > 0).select(squares.cwiseQuotient(counts), 0);
  if (loss.has_ridge())
    sizes += count / mean_non_zeros(loss) / loss.function.largest_curvature() * loss.ridge;
  sizes = sizes.cwiseSqrt();

  const double common = common_size(sizes, counts);
  for (Index col = 0; col < sizes.size(); ++col) {
    const double leeway = std::min(kWidestLeeway, std::sqrt(count / counts[col]));
    sizes[col] = counts[col] > 0 ? std::clamp(common, sizes[col] / leeway, sizes[col] * leeway) : common;
  }
  return sizes;
}

}  // namespace siadmm::problem
