#include "problem/statement.hpp"

#include <fmt/core.h>

#include <Eigen/Cholesky>

#include "problem/sparse.hpp"

namespace siadmm::problem {
namespace {

Operator state_covariance(const Autoregressive& ar, Index n, const Field& field) {
  if (!(ar.variance > 0 && std::isfinite(ar.variance) && std::abs(ar.correlation) < 1)) {
    field.refuse("is not positive definite: it needs variance > 0 and |correlation| < 1");
  }
  const Index gaussians = n - (ar.intercept ? 1 : 0);
  if (gaussians < 1) field.refuse("needs a feature beside the intercept");
  Vector feedback = Vector::Zero(n);
  Vector gain = Vector::Ones(n);
  feedback.segment(1, gaussians - 1).setConstant(ar.correlation);
  gain.segment(1, gaussians - 1).setConstant(ar.variance * (1 - ar.correlation * ar.correlation));
  gain[0] = ar.variance;
  return Operator::filter(std::move(feedback), std::move(gain));
}

// It is judged as a correlation matrix, so that units do not matter.
Operator state_covariance(const Matrix& matrix, Index n, const Field& field) {
  constexpr double kRounding = 1e-13;
  constexpr double kPrinted = 1e-7;
  const auto refuse = [&](const std::string& cause) {
    field.refuse("is not positive definite, nor semidefinite, so the loss is unbounded below: " + cause);
  };
  Operator covariance = field.symmetric_matrix(matrix, n);
  const Vector variances = covariance.diagonal_entries();
  if (Index at = 0; variances.minCoeff(&at) < 0)
    refuse(fmt::format("the variance in row {} is {:.3g}", at + 1, variances[at]));
  if (variances.maxCoeff() == 0) field.refuse("has only zeros on its diagonal");
  if (covariance.is_diagonal()) return covariance;
  const Vector sizes = (variances.array() > 0).select(variances, variances.maxCoeff()).cwiseSqrt();
  const Operator correlation = covariance.scaled(sizes.cwiseInverse(), sizes.cwiseInverse());
  if (correlation.is_sparse()) {
    constexpr Index kLargestToExamine = 1000;
    if (SparseFactors(correlation.sparse_entries(), kRounding).positive_definite()) return covariance;
    if (n > kLargestToExamine) refuse("it has a negative eigenvalue");
  }
  if ((correlation + Operator::identity(n, kRounding)).to_dense().llt().info() == Eigen::Success)
    return covariance;
  const Eigensystem system = correlation.eigensystem();
  if (system.values[0] < -kPrinted * system.values[n - 1]) {
    refuse(fmt::format("the eigenvalues of its correlations run from {:.3g} to {:.3g}", system.values[0],
                       system.values[n - 1]));
  }
  // A singular matrix that was printed with eight digits has eigenvalues of either sign in place of its
  // zeros.
  const Vector roots = (system.values.array() > -10 * system.values[0]).select(system.values, 0).cwiseSqrt();
  return Operator::dense(system.vectors).scaled(sizes, roots).transposed().gram();
}

StatedLoss state_loss(const GaussianLoss& loss, const Field& field) {
  StatedLoss stated{.dimension = std::ssize(loss.truth)};
  if (stated.dimension == 0) (field / "truth").refuse("is empty");
  stated.matrix = std::visit(
      [&](const auto& given) { return state_covariance(given, stated.dimension, field / "covariance"); },
      loss.covariance);
  stated.centre = (field / "truth").vector(loss.truth, stated.dimension);
  stated.noise_variance = (field / "noise_variance").non_negative(loss.noise_variance);
  if (const auto* ar = std::get_if<Autoregressive>(&loss.covariance)) stated.autoregressive = *ar;
  return stated;
}

bool is_zero(const Operator& op) {
  if (op.is_diagonal()) return op.is_scalar(0);
  return op.is_sparse() ? op.sparse_entries().nonZeros() == 0 : op.dense_entries().isZero(0);
}

StatedLoss state_loss(const TableLoss& loss, const Field& field) {
  const Index rows = std::ssize(loss.target);
  if (rows == 0) (field / "target").refuse("is empty");
  StatedLoss stated{.kind = StatedLoss::Kind::table,
                    .matrix = (field / "data").matrix(loss.features, rows),
                    .centre = (field / "target").vector(loss.target, rows)};
  if (stated.matrix.rows() != rows) {
    (field / "target").refuse(fmt::format("has {} entries for {} rows", rows, stated.matrix.rows()));
  }
  if (is_zero(stated.matrix)) (field / "data").refuse("has only zeros");
  stated.dimension = stated.matrix.cols();
  return stated;
}

StatedLoss state_loss(const CustomLoss& loss, const Field& field) {
  if (loss.dimension == 0) (field / "dimension").refuse("must be at least 1");
  if (!loss.sampled_gradient) (field / "sampled_gradient").refuse("is not set");
  (field / "strong_convexity").non_negative(loss.strong_convexity);
  (field / "lipschitz").non_negative(loss.lipschitz);
  (field / "sample_lipschitz").non_negative(loss.sample_lipschitz);
  if (loss.lipschitz == 0 || loss.lipschitz < loss.strong_convexity) {
    (field / "lipschitz").refuse("must be positive, and at least strong_convexity");
  }
  return {.kind = StatedLoss::Kind::custom, .dimension = static_cast<Index>(loss.dimension), .custom = loss};
}

}  // namespace

LossCapabilities StatedLoss::can() const {
  switch (kind) {
    case Kind::gaussian:
      return {.is_quadratic = true,
              .runs_on_device = true,
              .has_known_solution = true,
              .draws_minibatches = true};
    case Kind::table:
      return {.is_quadratic = true,
              .runs_on_device = true,
              .has_known_solution = true,
              .draws_minibatches = false};
    case Kind::custom:
      break;
  }
  return {.is_quadratic = false,
          .runs_on_device = false,
          .has_known_solution = false,
          .draws_minibatches = false};
}

double StatedLoss::excess(const Vector& v) const {
  if (!can().has_known_solution) return NAN;
  if (is_table()) return (matrix * v - centre).squaredNorm() / static_cast<double>(centre.size());
  const Vector offset = v - centre;
  return offset.dot(matrix * offset);
}

Vector StatedLoss::gradient(const Vector& v) const {
  if (!is_table()) return 2 * (matrix * Vector(v - centre));
  return 2 / static_cast<double>(centre.size()) * matrix.transposed_times(matrix * v - centre);
}

Vector StatedLoss::feature_sizes() const {
  if (kind == Kind::custom || autoregressive) return Vector::Ones(dimension);
  if (!is_table()) return matrix.diagonal_entries().cwiseSqrt();
  Vector squares = Vector::Zero(dimension);
  if (matrix.form() == Operator::Form::dense) {
    squares = matrix.dense_entries().colwise().squaredNorm();
  } else {
    const Sparse rows = matrix.to_sparse();
    for (Index k = 0; k < rows.nonZeros(); ++k)
      squares[rows.innerIndexPtr()[k]] += rows.valuePtr()[k] * rows.valuePtr()[k];
  }
  return (squares / static_cast<double>(centre.size())).cwiseSqrt();
}

StatedLoss StatedLoss::scaled(const Vector& units) const {
  StatedLoss other = *this;
  if (kind == Kind::custom || autoregressive) return other;  // their units are ones
  other.matrix = matrix.scaled(is_table() ? Vector(Vector::Ones(centre.size())) : units, units);
  if (!is_table()) other.centre = centre.cwiseQuotient(units);
  return other;
}

Statement::Statement(const Problem& problem)
    : family(problem.family),
      origins(problem.origins),
      f(std::visit([&](const auto& given) { return state_loss(given, field("f")); }, problem.f)) {
  if (const auto* loss = std::get_if<GaussianLoss>(&problem.g)) g = state_loss(*loss, field("g"));
  if (const auto* loss = std::get_if<TableLoss>(&problem.g)) g = state_loss(*loss, field("g"));
  if (const auto* loss = std::get_if<CustomLoss>(&problem.g)) g = state_loss(*loss, field("g"));

  const Field of_a = field("constraint.A");
  const Field of_b = field("constraint.B");
  a = of_a.matrix(problem.A, f.dimension);
  if (a.cols() != f.dimension)
    of_a.refuse(fmt::format("has {} columns, but x has {} coordinates", a.cols(), f.dimension));
  b = of_b.matrix(problem.B, a.rows());
  if (b.rows() != a.rows()) of_b.refuse(fmt::format("has {} rows, but A has {}", b.rows(), a.rows()));
  if (g && b.cols() != g->dimension)
    of_b.refuse(fmt::format("has {} columns, but y has {} coordinates", b.cols(), g->dimension));
  right_side = field("constraint.b").vector(problem.b, a.rows());
  if (is_zero(a)) of_a.refuse("is zero, so x is not constrained");
  if (is_zero(b)) of_b.refuse("is zero, so y is not constrained");

  if (!can().has_known_solution && !problem.solution.empty())
    solution = field("solution").vector(problem.solution, f.dimension);
}

}  // namespace siadmm::problem
