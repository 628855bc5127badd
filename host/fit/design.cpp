#include "fit/design.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <limits>

#include "fit/view.hpp"
#include "parallel.hpp"
#include "siadmm/error.hpp"

namespace siadmm::fitting {
namespace {

struct Scaling {
  double centre = 0;
  double scale = 0;  // 0 if nothing is left of the column
  bool constant = false;
};

[[noreturn]] void refuse_not_finite() { throw InvalidInput("the table holds a value that is not finite"); }

/// A power of two that brings numbers of this size near 1, where their squares neither overflow nor vanish.
double unit_for(double size) { return std::ldexp(1.0, -std::clamp(std::ilogb(size), -1000, 1000)); }

Scaling standardise_in_place(double* values, const Vector& weights, bool centred) {
  auto column = Eigen::ArrayXd::Map(values, weights.size());
  const double mean = dot(values, weights.data(), column.size());
  if (!std::isfinite(mean)) refuse_not_finite();
  const auto [least, greatest] = range_of(values, column.size());
  const double size = std::max(-least, greatest);
  // Constant means up to the rounding of its own values, so a column of tiny numbers is not.
  const bool constant = greatest - least <= 4 * std::numeric_limits<double>::epsilon() * size;
  if (size < std::numeric_limits<double>::min() || (centred && constant)) {
    column.setZero();
    return {centred ? least + (greatest - least) / 2 : 0, 0, true};
  }
  const double unit = unit_for(size);
  const double first = centred ? mean : 0;
  const Scatter about = scatter(values, weights.data(), column.size(), first, unit);
  const double second = centred ? about.mean / unit : 0;  // removes the rounding of a large mean
  const double variance = about.mean_square - std::pow(second * unit, 2);
  const double scale = std::sqrt(variance > 0 ? variance : about.mean_square) / unit;
  if (!std::isfinite(scale) || !std::isfinite(1 / scale))
    throw InvalidInput("the table holds values at the very end of float64's range; change their units");
  shift_and_scale(values, column.size(), first, second, 1 / scale);
  return {first + second, scale, constant};
}

/// Sorts a column's entries by row, and sums those that share one. Returns where they now end.
Index merge_repeats(SparseColumns& columns, Index first, Index end) {
  const std::span rows = std::span(columns.rows).subspan(first, end - first);
  if (std::ranges::adjacent_find(rows, std::greater_equal<>()) == rows.end()) return end;
  std::map<std::int32_t, double> sums;
  for (Index k = first; k < end; ++k) sums[columns.rows[k]] += columns.values[k];
  for (const auto& [row, sum] : sums) {
    columns.rows[first] = row;
    columns.values[first++] = sum;
  }
  return first;
}

}  // namespace

void ask_for_large_pages([[maybe_unused]] Dense& matrix) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kLargePage = std::size_t{1} << 21;
  void* first = matrix.data();
  std::size_t bytes = sizeof(double) * matrix.size();
  if (std::align(kLargePage, kLargePage, first, bytes) != nullptr)
    madvise(first, bytes - bytes % kLargePage, MADV_HUGEPAGE);
#endif
}

Design::Design(const Input& input, const FitOptions& options, bool may_be_sparse, int threads)
    : intercept(options.intercept),
      standardize(options.standardize),
      positive(options.positive),
      l1_ratio(options.l1_ratio),
      all_features(std::ssize(input.names)),
      excluded(std::ranges::count(input.penalty_weights, HUGE_VAL)) {
  const auto is_finite = [](double value) { return std::isfinite(value); };
  kept_rows.reserve(input.target.size());
  for (Index row = 0; row < std::ssize(input.target); ++row) {
    if (input.weights.empty() || input.weights[row] > 0) kept_rows.push_back(row);
  }
  const bool drops_rows = kept_rows.size() < input.target.size();
  if (drops_rows &&
      !(std::ranges::all_of(input.cells.values, is_finite) && std::ranges::all_of(input.target, is_finite)))
    refuse_not_finite();
  target = Vector::NullaryExpr(std::ssize(kept_rows), [&](Index i) { return input.target[kept_rows[i]]; });
  given_weights = Vector::NullaryExpr(
      count(), [&](Index i) { return input.weights.empty() ? 1 : input.weights[kept_rows[i]]; });
  weights = given_weights / given_weights.sum();
  const Scaling of_target = standardise_in_place(target.data(), weights, intercept);
  target_centre = of_target.centre;
  target_scale = of_target.scale > 0 ? of_target.scale : 1;

  centre.resize(all_features);
  scale.resize(all_features);
  const double cells = static_cast<double>(input.cells.rows) * static_cast<double>(input.cells.cols);
  if (may_be_sparse && 4 * static_cast<double>(input.cells.values.size()) < cells) {
    copy_sparse(input);
  } else {
    copy_dense(input, threads);
  }
  centre = centre(kept).eval();
  scale = scale(kept).eval();
  penalty_weights = Vector::Map(input.penalty_weights.data(), all_features)(kept);
}

Design::Design(Dense drawn, Vector responses, double own_l1_ratio, int threads)
    : features(std::move(drawn)),
      target(std::move(responses)),
      given_weights(Vector::Ones(count())),
      weights(given_weights / static_cast<double>(count())),
      intercept(false),
      standardize(false),
      positive(false),
      l1_ratio(own_l1_ratio),
      all_features(features.cols()),
      excluded(0),
      scale(all_features) {
  if (const double size = standardise_in_place(target.data(), weights, false).scale; size > 0)
    target_scale = size;
  in_parallel(0, all_features, threads_for(4 * static_cast<double>(features.size()), threads), [&](Index j) {
    scale[j] = standardise_in_place(features.col(j).data(), weights, false).scale;
  });
  drop_columns(std::vector(all_features, 1.0));
  scale = scale(kept).eval();
  centre = Vector::Zero(size());
  penalty_weights = Vector::Ones(size());
}

Design::Design(const problem::Sparse& rows)
    : target(Vector::Zero(rows.rows())),
      given_weights(Vector::Ones(count())),
      weights(given_weights / static_cast<double>(count())),
      intercept(false),
      standardize(false),
      positive(false),
      l1_ratio(1),
      all_features(rows.cols()),
      excluded(0),
      scale(Vector::Zero(all_features)) {
  std::vector<Index> next(all_features);
  for (Index k = 0; k < rows.nonZeros(); ++k) {
    const Index j = rows.innerIndexPtr()[k];
    ++next[j];
    scale[j] = std::max(scale[j], std::abs(rows.valuePtr()[k]));
  }
  sparse.starts = {0};
  for (Index j = 0; j < all_features; ++j) {
    if (next[j] == 0) continue;
    kept.push_back(j);
    sparse.starts.push_back(sparse.starts.back() + next[j]);
    next[j] = sparse.starts.back() - next[j];
  }
  sparse.rows.resize(rows.nonZeros());
  sparse.values.resize(rows.nonZeros());
  for (std::int32_t row = 0; row < count(); ++row) {
    for (problem::Sparse::InnerIterator entry(rows, row); entry; ++entry) {
      sparse.rows[next[entry.col()]] = row;
      sparse.values[next[entry.col()]++] = entry.value();
    }
  }

  scale = scale(kept).eval();
  for (Index j = 0; j < size(); ++j) {
    auto column = Vector::Map(&sparse.values[sparse.starts[j]], sparse.starts[j + 1] - sparse.starts[j]);
    scale[j] *=
        std::sqrt((column / scale[j]).squaredNorm() / static_cast<double>(count()));  // no square overflows
    column /= scale[j];
  }
  centre = Vector::Zero(size());
  penalty_weights = Vector::Ones(size());
}

void Design::copy_dense(const Input& input, int threads) {
  constexpr Index kMostColumnsATask = 32;  // a few cache lines of a row
  constexpr double kWorkACell = 16;
  const MatrixView& cells = input.cells;
  const bool listed = fitting::is_sparse(cells);
  features.resize(count(), all_features);
  ask_for_large_pages(features);
  if (listed) {
    const SparseColumns entries = gather_entries(input);
    features.setZero();
    for (Index j = 0; j < all_features; ++j) {
      for (Index k = entries.starts[j]; k < entries.starts[j + 1]; ++k)
        features(entries.rows[k], j) += entries.values[k];
    }
  }
  const std::size_t row_stride = cells.by_columns ? 1 : cells.cols;
  const std::size_t column_stride = cells.by_columns ? cells.rows : 1;
  threads = threads_for(kWorkACell * static_cast<double>(features.size()), threads);
  const Index tasks =
      std::min(all_features, threads * kernels::ceil_div(all_features, threads * kMostColumnsATask));
  const auto copy_some = [&](Index task) {
    constexpr Index kRowsInCache = 128;
    const Index first = task * all_features / tasks;
    const Index end = (task + 1) * all_features / tasks;
    for (Index top = 0; !listed && top < count(); top += kRowsInCache) {
      const Index bottom = std::min(count(), top + kRowsInCache);
      for (Index j = first; j < end; ++j) {
        const double* from = cells.values.data() + input.column_of(j) * column_stride;
        double* to = features.col(j).data();
        if (row_stride == 1 && kept_rows.size() == cells.rows) {
          std::copy(from + top, from + bottom, to + top);
        } else {
          for (Index i = top; i < bottom; ++i) to[i] = from[kept_rows[i] * row_stride];
        }
      }
    }
    for (Index j = first; j < end; ++j) {
      const Scaling scaling = standardise_in_place(features.col(j).data(), weights, intercept);
      centre[j] = scaling.centre;
      scale[j] = standardize && scaling.constant ? 0 : scaling.scale;
    }
  };
  in_parallel(0, tasks, threads, copy_some);
  drop_columns(input.penalty_weights);
}

void Design::drop_columns(std::span<const double> all_penalty_weights) {
  for (Index j = 0; j < all_features; ++j) {
    if (scale[j] == 0 || std::isinf(all_penalty_weights[j])) continue;
    if (size() < j) features.col(size()) = features.col(j);
    kept.push_back(j);
  }
  features.conservativeResize(count(), size());
}

SparseColumns Design::gather_entries(const Input& input) const {
  std::vector<std::int32_t> place(input.cells.rows, -1);
  for (Index i = 0; i < count(); ++i) place[kept_rows[i]] = static_cast<std::int32_t>(i);
  const auto for_each_kept = [&](const auto& visit) {
    for_each_entry(input.cells, [&](std::size_t row, std::size_t column, double value) {
      if (column != input.target_column && place[row] >= 0 && value != 0)
        visit(place[row], column < input.target_column ? column : column - 1, value);
    });
  };
  SparseColumns entries{std::vector<Index>(all_features + 1), {}, {}};
  for_each_kept([&](std::int32_t /*row*/, std::size_t j, double /*value*/) { ++entries.starts[j + 1]; });
  std::partial_sum(entries.starts.begin(), entries.starts.end(), entries.starts.begin());
  entries.rows.resize(entries.starts.back());
  entries.values.resize(entries.starts.back());
  std::vector<Index> next = entries.starts;
  for_each_kept([&](std::int32_t row, std::size_t j, double value) {
    entries.rows[next[j]] = row;
    entries.values[next[j]++] = value;
  });
  return entries;
}

void Design::copy_sparse(const Input& input) {
  SparseColumns entries = gather_entries(input);
  sparse.starts = {0};
  sparse.rows.reserve(entries.rows.size());
  sparse.values.reserve(entries.values.size());
  for (Index j = 0; j < all_features; ++j) {
    const Index first = entries.starts[j];
    const Index stored = merge_repeats(entries, first, entries.starts[j + 1]) - first;
    const auto rows = Eigen::ArrayXi::Map(entries.rows.data() + first, stored);
    const auto values = Eigen::ArrayXd::Map(entries.values.data() + first, stored);
    double share = 0;
    double mean = 0;
    for (Index k = 0; k < stored; ++k) {
      share += weights[rows[k]];
      mean += weights[rows[k]] * values[k];
    }
    if (!std::isfinite(mean)) refuse_not_finite();
    if (std::isinf(input.penalty_weights[j])) continue;
    if (2 * stored > count() || share > 0.999) {  // it may have an offset, so it is stored whole
      Vector column = Vector::Zero(count());
      for (Index k = 0; k < stored; ++k) column[rows[k]] = values[k];
      const Scaling scaling = standardise_in_place(column.data(), weights, intercept);
      if (scaling.scale == 0 || (standardize && scaling.constant)) continue;
      centre[j] = scaling.centre;
      scale[j] = scaling.scale;
      for (std::int32_t row = 0; row < count(); ++row) sparse.rows.push_back(row);
      sparse.values.insert(sparse.values.end(), column.begin(), column.end());
    } else {
      const double largest = stored == 0 ? 0 : values.abs().maxCoeff();
      if (largest < std::numeric_limits<double>::min()) continue;
      const double unit = unit_for(largest);
      double variance = intercept ? -std::pow(mean * unit, 2) : 0;
      for (Index k = 0; k < stored; ++k) variance += weights[rows[k]] * std::pow(values[k] * unit, 2);
      centre[j] = 0;
      scale[j] = std::sqrt(variance) / unit;
      sparse.rows.insert(sparse.rows.end(), rows.begin(), rows.end());
      for (const double value : values) sparse.values.push_back(value / scale[j]);
    }
    kept.push_back(j);
    sparse.starts.push_back(std::ssize(sparse.values));
  }
}

}  // namespace siadmm::fitting
