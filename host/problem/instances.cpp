// The paper's two problems.
#include <fmt/core.h>

#include "kernels/backend.hpp"
#include "losses.hpp"
#include "options/settings.hpp"
#include "problem/dense.hpp"
#include "problem/field.hpp"
#include "require.hpp"
#include "siadmm/problem.hpp"

namespace siadmm {
namespace {

using problem::Index;

constexpr std::uint64_t kTruthSubsequence = std::uint64_t{1} << 63;
constexpr std::uint64_t kMatrixSubsequence = kTruthSubsequence + 1;

void check_instance(const Instance& instance, double setup_bytes) {
  const std::uint64_t n = instance.n;
  options::check(instance);
  if (const double memory = kernels::free_host_bytes(); setup_bytes > memory) {
    refuse_value("n", n,
                 fmt::format("must fit in memory, but needs about {:.3g} GB and {:.3g} GB is free",
                             setup_bytes / 1e9, memory / 1e9));
  }
}

/// The non-zeros are uniform on [-5, 5] at every density.
std::vector<double> sparse_truth(const Instance& instance) {
  std::vector<double> truth(instance.n);
  for (std::uint64_t i = 0; i < instance.n; ++i) {
    const double value =
        100 * kernels::to_uniform(kernels::philox(instance.seed, kTruthSubsequence, i / 4)[i % 4]) - 50;
    truth[i] = std::abs(value) <= 50 * instance.density ? value * (0.1 / instance.density) : 0;
  }
  // Labels need a margin that varies, and the last entry may become the intercept.
  if (takes_labels(instance.loss) &&
      std::all_of(truth.begin(), truth.end() - 1, [](double entry) { return entry == 0; }))
    truth[0] = 1;
  return truth;
}

/// Scales a truth so that its margin has variance 5, and returns the factor. An intercept adds no variance.
double scale_for_labels(const Instance& instance, std::span<double> truth, bool intercept = false) {
  constexpr double kMarginVariance = 5;
  if (!takes_labels(instance.loss)) return 1;
  double carried = 0;
  double variance = 0;
  for (const double entry : truth.first(truth.size() - (intercept ? 1 : 0))) {
    variance += Autoregressive().variance * entry * (entry + 2 * carried);
    carried = instance.correlation * (carried + entry);
  }
  const double factor = std::sqrt(kMarginVariance / variance);
  for (double& entry : truth) entry *= factor;
  return factor;
}

GaussianLoss gaussian_loss(const Instance& instance, std::vector<double> truth, bool intercept = false) {
  return {
      .covariance = Autoregressive{.correlation = instance.correlation, .intercept = intercept},
      .truth = std::move(truth),
      .noise_variance = takes_labels(instance.loss) ? GaussianLoss().noise_variance : instance.noise_variance,
      .loss = instance.loss,
      .threshold = instance.threshold,
      .noise_df = instance.noise_df};
}

/// So that labels can say that they have no use for it.
problem::Origins origins_of(const Instance& instance) {
  if (!takes_labels(instance.loss) || instance.noise_variance == Instance().noise_variance) return {};
  return {{"f.noise_variance", spell("noise_variance")}};
}

}  // namespace

Problem lasso(const Instance& instance) {
  constexpr double kVectorsHeld = 40;
  check_instance(instance, kVectorsHeld * sizeof(double) * static_cast<double>(instance.n));
  std::vector<double> truth = sparse_truth(instance);
  truth.back() = 1;
  scale_for_labels(instance, truth, true);
  return {.f = gaussian_loss(instance, std::move(truth), true),
          .g = L1{instance.choose_l1 ? default_l1(instance) : instance.l1},
          .family = Problem::Family::lasso,
          .origins = origins_of(instance)};
}

Problem regression(const Instance& instance) {
  constexpr double kMatricesHeld = 20;
  check_instance(instance, kMatricesHeld * sizeof(double) * std::pow(static_cast<double>(instance.n), 2));
  const auto n = static_cast<Index>(instance.n);
  std::vector<double> normals(n * (n - 1) / 2);
  kernels::draw_normals(instance.seed, kMatrixSubsequence, 0, std::ssize(normals), normals.data());
  problem::Dense a = 3 * problem::Dense::Identity(n, n);
  for (Index row = 0, next = 0; row < n; ++row) {
    for (Index col = row + 1; col < n; ++col) a(row, col) = 0.1 * normals[next++];
  }
  std::vector<double> y = sparse_truth(instance);
  std::vector<double> x =
      problem::to_std(problem::solve_upper(a, problem::Vector(problem::Vector::Map(y.data(), n))));
  a *= scale_for_labels(instance, y) / scale_for_labels(instance, x);  // which keeps A x = y
  return {.f = gaussian_loss(instance, std::move(x)),
          .g = gaussian_loss(instance, std::move(y)),
          .A = problem::to_matrix(problem::Operator::dense(std::move(a))),
          .family = Problem::Family::regression,
          .origins = origins_of(instance)};
}

}  // namespace siadmm
