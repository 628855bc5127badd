#include "fit/check/as_stated.hpp"

#include <fmt/core.h>

#include "fit/view.hpp"

namespace siadmm::fitting {
namespace {

using problem::Index, problem::Vector;

/// `by_column` has an entry for each column of the cells.
Vector residuals_of(const Input& input, const Vector& by_column, double intercept) {
  const MatrixView& cells = input.cells;
  std::vector<long double> sums(input.target.begin(), input.target.end());
  if (is_sparse(cells)) {
    for_each_entry(cells, [&](std::size_t row, std::size_t column, double value) {
      const long double factor = by_column[static_cast<Index>(column)];
      if (factor != 0) sums[row] -= factor * value;
    });
  } else {
    constexpr std::size_t kColumnsAtOnce = 16;  // extended numbers are slow to store
    const std::size_t row_stride = cells.by_columns ? 1 : cells.cols;
    std::vector<std::pair<std::size_t, double>> used;
    for (std::size_t column = 0; column < cells.cols; ++column) {
      const double factor = by_column[static_cast<Index>(column)];
      if (factor != 0) used.emplace_back(column * (cells.by_columns ? cells.rows : 1), factor);
    }
    const std::size_t at_once = cells.by_columns ? kColumnsAtOnce : used.size();
    for (std::size_t first = 0; first < used.size(); first += at_once) {
      const std::span some = std::span(used).subspan(first, std::min(at_once, used.size() - first));
      for (std::size_t row = 0; row < cells.rows; ++row) {
        long double sum = sums[row];
        for (const auto& [offset, factor] : some)
          sum -= static_cast<long double>(factor) * cells.values[row * row_stride + offset];
        sums[row] = sum;
      }
    }
  }
  return Vector::NullaryExpr(std::ssize(sums),
                             [&](Index row) { return static_cast<double>(sums[row] - intercept); });
}

/// The cells' transpose times v.
Vector column_products(const MatrixView& cells, const Vector& v) {
  const auto rows = static_cast<Index>(cells.rows);
  const auto cols = static_cast<Index>(cells.cols);
  if (!is_sparse(cells) && cells.by_columns)
    return problem::Dense::Map(cells.values.data(), rows, cols).transpose() * v;
  if (!is_sparse(cells)) return problem::Dense::Map(cells.values.data(), cols, rows) * v;
  Vector products = Vector::Zero(cols);
  for_each_entry(cells, [&](std::size_t row, std::size_t column, double value) {
    products[static_cast<Index>(column)] += value * v[static_cast<Index>(row)];
  });
  return products;
}

}  // namespace

std::optional<std::string> find_fault(const Input& input, const FitOptions& options, const Fit& fit,
                                      std::span<const double> scales, const Vector& factors) {
  constexpr double kRounding = 1e-13;  // of the products, which are in float64
  const auto rows = static_cast<Index>(input.cells.rows);
  Vector by_column = Vector::Zero(static_cast<Index>(input.cells.cols));
  for (std::size_t j = 0; j < scales.size(); ++j)
    by_column[static_cast<Index>(input.column_of(j))] = fit.coefficients[j];
  Vector weights = Vector::Ones(rows);
  if (!input.weights.empty()) weights = Vector::Map(input.weights.data(), rows);
  weights /= weights.sum();

  Vector residuals = (weights.array() > 0).select(residuals_of(input, by_column, fit.intercept), 0);
  const double size = std::sqrt(weights.dot(residuals.cwiseAbs2()));
  const double allowed =
      std::sqrt(2 * fit.duality_gap) + kRounding * size;  // a slope, over its column's length
  if (!std::isnormal(size * size) || !std::isnormal(fit.duality_gap))
    return {};  // beyond the range of float64
  const double mean = options.intercept ? weights.dot(residuals) : 0;
  if (std::abs(mean) > allowed) return fmt::format("the intercept is off by {:.2g}", mean);
  residuals.array() -= mean;
  const Vector correlations = column_products(input.cells, weights.cwiseProduct(residuals));
  const Vector means = options.intercept ? column_products(input.cells, weights) : Vector(0 * correlations);
  for (std::size_t j = 0; j < scales.size(); ++j) {
    const auto column = static_cast<Index>(input.column_of(j));
    const double factor = factors[static_cast<Index>(j)];
    const double weight = fit.alpha * input.penalty_weights[j] * factor;
    if (scales[j] == 0 || factor == 0) continue;
    const double x = fit.coefficients[j];
    const double l1 = weight * options.l1_ratio;
    const double l2 = weight * (1 - options.l1_ratio) * factor;
    const double length = std::hypot(scales[j], std::sqrt(l2));
    // The best value of this coefficient, with the others as they are, times that length.
    const double alone = (correlations[column] - l2 * x) / length + x * length;
    const double best =
        std::copysign(std::max(0.0, (options.positive ? alone : std::abs(alone)) - l1 / length), alone);
    const double rounding = kRounding * (std::abs(x) * length + size * std::abs(means[column]) / length);
    if (std::abs(best - x * length) > allowed + rounding) {
      return fmt::format("a change of the coefficient of {} alone would lower the objective by {:.2g}",
                         input.names[j], std::pow(best - x * length, 2) / 2);
    }
  }
  return {};
}

}  // namespace siadmm::fitting
