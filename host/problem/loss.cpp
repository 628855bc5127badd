#include "problem/loss.hpp"

#include <fmt/core.h>

#include "kernels/math/stream.hpp"

namespace siadmm::problem {
namespace {

struct Covariance {
  GaussianFeatures features;
  Operator whole;
  Operator gaussian;  // without the intercept
  Spectrum spectrum;  // of `gaussian`
  double trace = 0;   // of `gaussian`
};

Covariance describe(const Autoregressive& ar, Index n, const Field& field) {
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
  Covariance c;
  c.features.basis = Operator::identity(n);
  c.features.scale = gain.head(gaussians).cwiseSqrt();
  c.features.correlation = ar.correlation;
  c.features.intercept = ar.intercept;
  c.gaussian = Operator::filter(feedback.head(gaussians), gain.head(gaussians));
  c.whole = Operator::filter(std::move(feedback), std::move(gain));
  c.spectrum = c.gaussian.spectrum();
  c.trace = ar.variance * static_cast<double>(gaussians);
  return c;
}

// A dense covariance is sampled in its eigenbasis, where a sample costs O(n).
Covariance describe(const Matrix& matrix, Index n, const Field& field) {
  Covariance c;
  c.whole = c.gaussian = field.symmetric_matrix(matrix, n);
  Vector variances;
  if (c.whole.is_diagonal()) {
    variances = c.whole.diagonal_entries();
    c.features.basis = Operator::identity(n);
  } else {
    Eigensystem system = c.whole.eigensystem();
    variances = std::move(system.values);
    c.features.basis = Operator::dense(std::move(system.vectors));
  }
  c.spectrum = {variances.minCoeff(), variances.maxCoeff()};
  if (!c.spectrum.positive_definite()) {
    field.refuse(fmt::format("is not positive definite: its eigenvalues run from {:.3g} to {:.3g}",
                             c.spectrum.min, c.spectrum.max));
  }
  c.features.scale = variances.cwiseSqrt();
  c.trace = variances.sum();
  return c;
}

/// The stated constants may be wrong, so the loss's scale is taken from a first step on each of a few
/// samples.
void try_first_steps(const CustomLoss& loss, Loss& made) {
  constexpr int kSamples = 8;
  std::vector<double> normals(loss.normals);
  const auto gradient_at = [&](const Vector& v) {
    Vector gradient = Vector::Zero(v.size());
    loss.sampled_gradient({v.data(), loss.dimension}, normals, {gradient.data(), loss.dimension});
    return gradient;
  };
  const double stated = made.sample_lipschitz + 2 * made.lipschitz;
  for (int sample = 0; sample < kSamples; ++sample) {
    kernels::draw_normals(0, 0, sample, std::ssize(normals), normals.data());
    const Vector first = gradient_at(Vector::Zero(made.dimension));
    const double slope = stated * (gradient_at(-first / stated) - first).norm() / first.norm();
    if (std::isfinite(slope)) made.seen_lipschitz += slope / kSamples;
    if (first.allFinite()) made.reach += first.squaredNorm() / kSamples;
  }
  made.reach /=
      std::pow(std::max(made.mu, made.lipschitz / 1000) * std::max(1.0, made.seen_lipschitz / stated), 2);
}

}  // namespace

Loss make_loss(const GaussianLoss& loss, const Field& field) {
  const Index n = std::ssize(loss.truth);
  if (n == 0) (field / "truth").refuse("is empty");
  Covariance c = std::visit([&](const auto& given) { return describe(given, n, field / "covariance"); },
                            loss.covariance);
  GaussianFeatures& features = c.features;
  features.truth = (field / "truth").vector(loss.truth, n);
  features.noise_variance = (field / "noise_variance").non_negative(loss.noise_variance);

  // V = E[(l l' - Sigma)^2] is S tr(Sigma) + S^2 on the Gaussian features, whose covariance is S, and tr(S)
  // on the intercept.
  const double trace = c.trace + (features.intercept ? 1 : 0);
  const Vector gaussian_truth = features.truth.head(c.gaussian.rows());
  const Vector spread = c.gaussian * gaussian_truth;
  double largest_v = c.spectrum.max * (trace + c.spectrum.max);
  double truth_v_truth = trace * gaussian_truth.dot(spread) + spread.squaredNorm();
  Spectrum spectrum = c.spectrum;
  if (features.intercept) {
    largest_v = std::max(largest_v, c.trace);
    truth_v_truth += c.trace * features.truth[n - 1] * features.truth[n - 1];
    spectrum = {std::min(spectrum.min, 1.0), std::max(spectrum.max, 1.0)};
  }

  Loss made;
  made.dimension = n;
  made.mu = 2 * spectrum.min;
  made.lipschitz = 2 * spectrum.max;
  made.sample_lipschitz = 2 * trace;
  made.v1 = 8 * largest_v;
  made.v2 = 8 * truth_v_truth + 4 * features.noise_variance * trace;
  made.reach = features.truth.squaredNorm() + features.noise_variance / made.mu;
  made.quadratic = Quadratic{2 * c.whole, 2 * (c.whole * features.truth)};
  made.source = std::move(features);
  return made;
}

Loss make_loss(const TableLoss& loss, const Field& field) {
  const Index rows = std::ssize(loss.target);
  if (rows == 0) (field / "target").refuse("is empty");
  TableRows table{(field / "data").matrix(loss.features, rows).to_dense(),
                  (field / "target").vector(loss.target, rows)};
  if (table.features.rows() != rows) {
    (field / "target").refuse(fmt::format("has {} entries for {} rows", rows, table.features.rows()));
  }
  const Operator features = Operator::dense(table.features);
  const double scale = 2 / static_cast<double>(rows);
  Loss made;
  made.dimension = features.cols();
  made.quadratic = Quadratic{scale * features.gram(), scale * (features.transposed() * table.target)};
  const Spectrum spectrum = made.quadratic->hessian.spectrum();
  if (spectrum.max == 0) (field / "data").refuse("has only zeros");
  made.mu = spectrum.positive_definite() ? spectrum.min : 0;
  made.lipschitz = spectrum.max;
  made.sample_lipschitz = scale * table.features.squaredNorm();
  made.reach = scale * table.target.squaredNorm() / (made.mu > 0 ? made.mu : 1e-6 * made.lipschitz);
  made.source = std::move(table);
  return made;
}

Loss make_loss(const CustomLoss& loss, const Field& field) {
  if (loss.dimension == 0) (field / "dimension").refuse("must be at least 1");
  if (!loss.sampled_gradient) (field / "sampled_gradient").refuse("is not set");
  Loss made;
  made.dimension = static_cast<Index>(loss.dimension);
  made.mu = (field / "strong_convexity").non_negative(loss.strong_convexity);
  made.lipschitz = (field / "lipschitz").non_negative(loss.lipschitz);
  made.sample_lipschitz = (field / "sample_lipschitz").non_negative(loss.sample_lipschitz);
  if (made.lipschitz == 0 || made.lipschitz < made.mu) {
    (field / "lipschitz").refuse("must be positive, and at least strong_convexity");
  }
  try_first_steps(loss, made);
  made.source = loss;
  return made;
}

double Loss::value(const Vector& v) const {
  if (const GaussianFeatures* features = gaussian()) {
    const Vector offset = v - features->truth;
    return offset.dot(quadratic->hessian * offset) / 2 + features->noise_variance;
  }
  if (const auto* table = std::get_if<TableRows>(&source)) {
    return (table->features * v - table->target).squaredNorm() / static_cast<double>(table->target.size());
  }
  return NAN;
}

}  // namespace siadmm::problem
