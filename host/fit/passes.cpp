// A Sample's passes over the rows. They are cut into stripes by the table's shape alone, and the stripes'
// sums are added in order, so the number of threads never changes a bit.
#include "fit/sample.hpp"
#include "parallel.hpp"

namespace siadmm::fitting {
namespace {

/// Rows that stay in the cache together. It is a multiple of every tile's height, and no power of two.
constexpr Index kChunk = 264;

Panel<double> panel_of(Dense& matrix, Index rows) {
  return {matrix.data(), rows, matrix.cols(), matrix.rows()};
}

/// The sum of what add(first, end, sum) adds for each stripe of `count` rows, at `cost` multiplications a
/// row.
template <class Add>
Dense sum_over_stripes(Index count, double cost, Index rows, Index cols, int threads, const Add& add) {
  constexpr Index kMostStripes = 16;
  constexpr Index kMostNumbers = Index{1} << 23;
  const double work = cost * static_cast<double>(count);
  const Index chunks = kernels::ceil_div(count, kChunk);
  const Index stripes =
      std::max<Index>(1, std::min({(chunks + 1) / 2, Index{threads_for(work / 2, kMostStripes)},
                                   kMostNumbers / std::max<Index>(1, rows * cols)}));
  std::vector<Dense> sums(stripes);
  in_parallel(0, stripes, threads, [&](Index k) {
    sums[k].setZero(rows, cols);
    add(k * chunks / stripes * kChunk, std::min(count, (k + 1) * chunks / stripes * kChunk), sums[k]);
  });
  for (Index k = 1; k < stripes; ++k) sums[0] += sums[k];
  return std::move(sums[0]);
}

/// The weighted second moments about a centre, of the `leading` columns with all of them.
Dense second_moments(const Design& design, const Vector& weights, const Vector& centre,
                     const std::vector<Index>& columns, Index leading, int threads) {
  std::vector<Index> rows;
  rows.reserve(weights.size());
  std::vector<double> roots;
  roots.reserve(weights.size());
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    rows.push_back(i);
    roots.push_back(std::sqrt(weights[i]));
  }
  const Index size = std::ssize(columns);
  const auto add = [&](Index first, Index end, Dense& sum) {
    Dense packed(std::min(kChunk, end - first), size);
    for (; first < end; first += kChunk) {
      const Index count = std::min(kChunk, end - first);
      for (Index k = 0; k < size; ++k)
        gather(packed.col(k).data(), design.features.col(columns[k]).data(), &rows[first], centre[columns[k]],
               &roots[first], count);
      const Panel<const double> panel = panel_of(packed, count).as_const();
      add_cross_products(panel_of(sum, leading), {panel.data, count, leading, panel.stride}, panel, true);
    }
  };
  const auto cost = static_cast<double>(leading * (2 * size - leading) + 16 * size) / 2;
  Dense moments = sum_over_stripes(std::ssize(rows), cost, leading, size, threads, add);
  for (Index j = 0; j < leading; ++j)
    moments.col(j).tail(leading - j - 1) = moments.row(j).segment(j + 1, leading - j - 1).transpose();
  return moments;
}

}  // namespace

// These two give a column for each point: the features' products with its weighted residuals, then weigh's
// sums.
Dense Sample::sum_dense(const Eigen::Ref<const Dense>& points, int threads) const {
  const Design& d = *design_;
  std::vector<Index> support;
  for (Index j = 0; j < d.size(); ++j) {
    if ((points.row(j).array() != 0).any()) support.push_back(j);
  }
  Dense coefficients = points(support, Eigen::all);
  Vector intercepts(points.cols());
  for (Index k = 0; k < points.cols(); ++k) intercepts[k] = intercept(points.col(k));
  const Index chunk = points.cols() == 1 ? 4 * kChunk : kChunk;
  const auto add = [&](Index first, Index end, Dense& sum) {
    Dense residuals(std::min(chunk, end - first), points.cols());
    for (; first < end; first += chunk) {
      const Index count = std::min(chunk, end - first);
      const Panel<const double> features{d.size() == 0 ? nullptr : &d.features(first, 0), count, d.size(),
                                         d.count()};
      for (Index k = 0; k < points.cols(); ++k)
        residuals.col(k).head(count) = d.target.segment(first, count).array() - intercepts[k];
      subtract_products(panel_of(residuals, count), features, support,
                        panel_of(coefficients, coefficients.rows()).as_const());
      for (Index k = 0; k < points.cols(); ++k)
        weigh(residuals.col(k).head(count), first, sum.col(k).tail(3));
      add_cross_products(panel_of(sum, d.size()), features, panel_of(residuals, count).as_const(), false);
    }
  };
  const auto cost = static_cast<double>((d.size() + std::ssize(support)) * (points.cols() + 1));
  return sum_over_stripes(d.count(), cost, d.size() + 3, points.cols(), threads, add);
}

Dense Sample::sum_sparse(const Eigen::Ref<const Dense>& points, int threads) const {
  constexpr Index kColumnsATask = 512;
  const Design& d = *design_;
  const SparseColumns& x = d.sparse;
  Dense sum = Dense::Zero(d.size() + 3, points.cols());
  for (Index k = 0; k < points.cols(); ++k) {
    Vector residuals = d.target.array() - intercept(points.col(k));
    for (Index j = 0; j < d.size(); ++j) {
      const double v = points(j, k);
      for (Index entry = x.starts[j]; v != 0 && entry < x.starts[j + 1]; ++entry)
        residuals[x.rows[entry]] -= v * x.values[entry];
    }
    weigh(residuals, 0, sum.col(k).tail(3));
    in_parallel(
        0, kernels::ceil_div(d.size(), kColumnsATask), threads_for(d.cost(), threads), [&](Index task) {
          for (Index j = task * kColumnsATask; j < std::min(d.size(), (task + 1) * kColumnsATask); ++j)
            sum(j, k) = x.dot(j, residuals.data());
        });
  }
  return sum;
}

std::vector<Evaluation> Sample::evaluate_all(const Eigen::Ref<const Dense>& points, int threads) const {
  const Dense sums = design_->is_sparse() ? sum_sparse(points, threads) : sum_dense(points, threads);
  const Index size = design_->size();
  std::vector<Evaluation> all;
  for (const auto sum : sums.colwise())
    all.push_back({sum[size + 1], sum.head(size) - sum[size] * centre_, sum[size + 2]});
  return all;
}

void Sample::keep_gram(int threads) {
  gram_ = gram_rows(every_column(design_->size()), design_->size(), threads);
}

void Sample::keep_gram(const Sample& whole, int threads) {
  // Where the rows held out have nearly all of a column's variance, the difference would be mostly rounding.
  constexpr double kLeastLeft = 1e-3;
  const Vector held_out = (weights_.array() > 0).select(0, whole.weights());
  const double share = 1 - held_out.sum();
  if (!whole.gram() || share < kLeastLeft ||
      (curvature_.array() > 0 && share * curvature_.array() < kLeastLeft).any())
    return keep_gram(threads);
  Dense gram = second_moments(*design_, held_out, whole.centre(), every_column(design_->size()),
                              design_->size(), threads);
  const Vector shift = centre_ - whole.centre();
  for (Index j = 0; j < gram.cols(); ++j)
    gram.col(j) = (whole.gram()->col(j) - gram.col(j)) / share - shift[j] * shift;
  gram_ = std::move(gram);
}

Dense Sample::gram_on(const std::vector<Index>& support) const {
  return gram_ ? (*gram_)(support, support) : gram_rows(support, std::ssize(support), 1);
}

Dense Sample::gram_rows(const std::vector<Index>& columns, Index first_rows, int threads) const {
  return second_moments(*design_, weights_, centre_, columns, first_rows, threads);
}

}  // namespace siadmm::fitting
