// The paper's two problems.
#include <fmt/core.h>

#include "kernels/backend.hpp"
#include "problem/field.hpp"
#include "siadmm/error.hpp"
#include "siadmm/problem.hpp"

namespace siadmm {
namespace {

using problem::Index;

constexpr std::uint64_t kTruthSubsequence = std::uint64_t{1} << 63;
constexpr std::uint64_t kMatrixSubsequence = kTruthSubsequence + 1;
constexpr double kNoiseVariance = 5;

void check_size(std::uint64_t n, double setup_bytes) {
  if (n < 2) throw InvalidInput(fmt::format("--n {}: must be at least 2", n));
  if (const double memory = kernels::free_host_bytes(); setup_bytes > memory) {
    throw InvalidInput(
        fmt::format("--n {}: must fit in memory, but needs about {:.3g} GB and {:.3g} GB is free", n,
                    setup_bytes / 1e9, memory / 1e9));
  }
}

std::vector<double> sparse_truth(std::uint64_t seed, std::uint64_t size) {
  std::vector<double> truth(size);
  for (std::uint64_t i = 0; i < size; ++i) {
    const double value =
        100 * kernels::to_uniform(kernels::philox(seed, kTruthSubsequence, i / 4)[i % 4]) - 50;
    truth[i] = std::abs(value) <= 5 ? value : 0;
  }
  return truth;
}

}  // namespace

Problem lasso(const Instance& instance) {
  constexpr double kVectorsHeld = 40;
  check_size(instance.n, kVectorsHeld * sizeof(double) * static_cast<double>(instance.n));
  if (!(instance.l1 >= 0 && std::isfinite(instance.l1))) {
    throw InvalidInput(fmt::format("--l1 {}: must be finite and at least 0", instance.l1));
  }
  std::vector<double> truth = sparse_truth(instance.seed, instance.n);
  truth.back() = 1;
  return {.f = GaussianLoss{Autoregressive{.intercept = true}, std::move(truth), kNoiseVariance},
          .g = L1{instance.l1},
          .family = Problem::Family::lasso};
}

Problem regression(const Instance& instance) {
  constexpr double kMatricesHeld = 20;
  check_size(instance.n, kMatricesHeld * sizeof(double) * std::pow(static_cast<double>(instance.n), 2));
  const auto n = static_cast<Index>(instance.n);
  std::vector<double> normals(n * (n - 1) / 2);
  kernels::draw_normals(instance.seed, kMatrixSubsequence, 0, std::ssize(normals), normals.data());
  problem::Dense a = 3 * problem::Dense::Identity(n, n);
  for (Index row = 0, next = 0; row < n; ++row) {
    for (Index col = row + 1; col < n; ++col) a(row, col) = 0.1 * normals[next++];
  }
  std::vector<double> y = sparse_truth(instance.seed, instance.n);
  const problem::Vector x = a.triangularView<Eigen::Upper>().solve(problem::Vector::Map(y.data(), n));
  return {.f = GaussianLoss{Autoregressive{}, problem::to_std(x), kNoiseVariance},
          .g = GaussianLoss{Autoregressive{}, std::move(y), kNoiseVariance},
          .A = problem::to_matrix(problem::Operator::dense(std::move(a))),
          .family = Problem::Family::regression};
}

}  // namespace siadmm
