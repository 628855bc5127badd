#include "problem/constraint.hpp"

#include "kernels/math/stream.hpp"
#include "problem/sparse.hpp"

namespace siadmm::problem {

Coupling::Coupling(Operator given) : matrix(std::move(given)), gram(matrix.gram()) {
  if (gram.is_sparse()) {
    spectrum = gram.spectrum();
    const Spectrum of_rows = matrix.rows() < matrix.cols() ? matrix.transposed().gram().spectrum() : spectrum;
    full_row_rank = matrix.rows() <= matrix.cols() && of_rows.positive_definite();
    // Of a matrix with neither rank it is not known, and a guess paces the steps.
    constexpr double kGuessedCondition = 1000;
    least_positive = of_rows.positive_definite() ? of_rows.min : spectrum.max / kGuessedCondition;
  } else {
    const Vector values = gram.is_diagonal() ? gram.diagonal_entries() : gram.eigenvalues();
    spectrum = {values.minCoeff(), values.maxCoeff()};
    const auto positive = values.array() > spectrum.noise();
    least_positive = positive.select(values.array(), spectrum.max).minCoeff();
    full_row_rank = positive.count() == matrix.rows();
  }
  if (!spectrum.positive_definite()) spectrum.min = 0;
  if (spectrum.max == 0) spectrum.max = least_positive = 1;  // any bound suits a zero matrix
}

bool gram_fills_in(const Operator& matrix) {
  constexpr double kMostEntriesARow = 200;
  const bool is_wide = matrix.rows() < matrix.cols();
  const Sparse tall = (is_wide ? matrix.transposed() : matrix).to_sparse();
  double products = 0;
  for (Index row = 0; row < tall.rows(); ++row) products += std::pow(row_length(tall, row), 2);
  return products > kMostEntriesARow * static_cast<double>(tall.cols());
}

Coupling summarise_coupling(const Operator& matrix) {
  if (matrix.is_diagonal()) return Coupling(matrix);
  const bool is_wide = matrix.rows() < matrix.cols();
  const Operator tall = is_wide ? matrix.transposed() : matrix;
  Coupling summary(tall.is_sparse() && gram_fills_in(tall) ? Operator::dense(tall.to_dense()) : tall);
  summary.matrix = matrix;
  if (is_wide) {
    summary.full_row_rank = summary.full_column_rank();
    summary.spectrum.min = 0;
  }
  Vector extremes = Vector::Constant(matrix.cols(), summary.spectrum.max);
  extremes[0] = summary.spectrum.min;
  summary.gram = Operator::diagonal(std::move(extremes));
  return summary;
}

Coupling bound_coupling(const Operator& matrix) {
  constexpr Index kLargestExact = 64;
  constexpr int kPowerSteps = 30;
  constexpr double kMargin = 1.1;  // the steps stay stable unless the estimate is a quarter too low
  constexpr double kGuessedCondition = 1000;
  if (matrix.is_diagonal()) return Coupling(matrix);
  Coupling bounded;
  if (matrix.cols() <= kLargestExact) {
    bounded = Coupling(Operator::dense(matrix.to_dense()));
  } else {
    Vector direction(matrix.cols());
    kernels::draw_normals(0, 0, 0, matrix.cols(), direction.data());
    for (int k = 0; k < kPowerSteps; ++k)
      direction = matrix.transposed_times(matrix * direction.stableNormalized());
    bounded.spectrum.max = direction.isZero(0) ? 1 : kMargin * direction.norm();
    bounded.least_positive = bounded.spectrum.max / kGuessedCondition;
    bounded.gram = Operator::identity(matrix.cols(), bounded.spectrum.max);
  }
  bounded.matrix = matrix;
  return bounded;
}

double balanced_rho(double mu, double lipschitz, const Coupling& coupling) {
  constexpr double kWorstCondition = 1000;
  const double least = std::max(coupling.least_positive, coupling.spectrum.max / kWorstCondition);
  return std::sqrt(std::max(mu, lipschitz / kWorstCondition) * lipschitz / (coupling.spectrum.max * least));
}

Operator linearising_q(const Coupling& coupling, double rho) {
  constexpr double kMargin = 1.01;  // keeps Q positive definite, as the theory asks
  return Operator::identity(coupling.gram.rows(), kMargin * rho * coupling.spectrum.max) +
         -rho * coupling.gram;
}

}  // namespace siadmm::problem
