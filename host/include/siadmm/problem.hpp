// minimise f(x) + linear'x + g(y) subject to A x + B y = b
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "siadmm/export.hpp"
#include "siadmm/matrix.hpp"

namespace siadmm {

/// The covariance variance * correlation^|i - j|, which is never formed as a matrix.
struct Autoregressive {
  double variance = 5;
  double correlation = 0.5;
  bool intercept = false;  ///< The last feature is fixed at 1.
};

/// E[(l'v - s)^2] with Gaussian features l and the response s = l'truth + noise.
struct GaussianLoss {
  std::variant<Matrix, Autoregressive> covariance = Matrix(1);
  std::vector<double> truth = {};
  double noise_variance = 1;
};

/// f = 0, for a linear program or least absolute deviations. With no dimension, A or `linear` gives it.
inline GaussianLoss zero_loss(std::size_t dimension = 0) {
  return {Matrix(0), std::vector<double>(dimension), 0};
}

/// The mean of (l'v - s)^2 over the rows l of `features` and the entries s of `target`.
struct TableLoss {
  Matrix features = {};
  std::vector<double> target = {};
};

/// Your own smooth convex loss. It runs on the cpu and reference back ends, in float64.
struct CustomLoss {
  std::size_t dimension = 0;
  std::size_t normals = 0;  ///< How many standard normals one sample is made from.
  /// Writes the gradient at v on the sample that the normals make. Many threads call it at once.
  std::function<void(std::span<const double> v, std::span<const double> normals, std::span<double> gradient)>
      sampled_gradient = {};
  double strong_convexity = 0;  ///< Of the expected loss; a lower bound will do.
  double lipschitz = 0;         ///< Of the expected gradient; an upper bound will do.
  double sample_lipschitz = 0;  ///< The mean Lipschitz constant of one sample's gradient.
};

/// weight * |y|_1
struct L1 {
  double weight = 0;
};

/// weight * (l1_ratio * |y|_1 + (1 - l1_ratio) * |y|^2 / 2)
struct ElasticNet {
  double weight = 0;
  double l1_ratio = 0.5;
};

/// weight * the sum of the Euclidean norms of consecutive groups of coordinates.
struct GroupL1 {
  double weight = 0;
  std::vector<std::size_t> groups = {};  ///< The size of each.
};

/// lower <= y <= upper. A bound has one entry or one a coordinate, and may be infinite.
struct Box {
  std::vector<double> lower = {};
  std::vector<double> upper = {};
};

/// Your own convex penalty.
struct CustomPenalty {
  /// Replaces v by the minimiser of step * g(.) + |. - v|^2 / 2.
  std::function<void(std::span<double> v, double step)> prox = {};
};

struct Problem {
  /// One quirk of the `paper` preset belongs to the paper's regression.
  enum class Family { general, lasso, regression };

  std::variant<GaussianLoss, TableLoss, CustomLoss> f = {};
  std::variant<L1, ElasticNet, GroupL1, Box, CustomPenalty, GaussianLoss, TableLoss, CustomLoss> g = {};
  Matrix A = 1;  ///< It may have no rows.
  Matrix B = -1;
  std::vector<double> b = {0};  ///< One entry, or one a constraint.

  /// x*, for a problem with a CustomLoss, whose solution cannot be computed. Without it errors are NaN.
  std::vector<double> solution = {};
  Family family = Family::general;
  /// Where a part came from, such as {"f.covariance", "study.toml:3"}, for messages about it.
  std::map<std::string, std::string> origins = {};

  /// c in a term c'x of the objective: one entry, or one a coordinate of x. Empty for none.
  std::vector<double> linear = {};
};

struct Instance {
  std::uint64_t n = 100;
  double l1 = 0.1;           ///< The lasso's weight.
  std::uint64_t seed = 0;    ///< Of the truth and the matrix A.
  double density = 0.1;      ///< The expected share of non-zeros in the truth.
  double correlation = 0.5;  ///< Of neighbouring features.
  double noise_variance = 5;
};

/// The paper's LASSO: n - 1 autoregressive features, an intercept, and a sparse truth.
SIADMM_API Problem lasso(const Instance& instance = {});

/// The paper's distributed regression: two agents, whose coefficients are tied by A x = y.
SIADMM_API Problem regression(const Instance& instance = {});

}  // namespace siadmm
