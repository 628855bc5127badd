// Random problems that are hard for float64, each built around a known minimiser. An answer that is called ok
// must be feasible and as good as that one. Few may end as not converged.
#include <Eigen/QR>
#include <random>

#include "siadmm/fit.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/tables.hpp"

namespace siadmm::test {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;
using Long = Eigen::Matrix<long double, Eigen::Dynamic, 1>;
using LongMatrix = Eigen::Matrix<long double, Eigen::Dynamic, Eigen::Dynamic>;

std::uint64_t hard_seeds() {
  const char* asked = std::getenv("SIADMM_UNTIDY_SEEDS");
  return asked != nullptr ? std::stoull(asked) : 400;
}

/// Columns of mean square about 1, with this condition number.
MatrixXd conditioned(const MatrixXd& normals, double condition) {
  const Index n = normals.cols();
  const MatrixXd left = normals.householderQr().householderQ() * MatrixXd::Identity(normals.rows(), n);
  const MatrixXd right = normals.bottomRows(n).householderQr().householderQ();
  const VectorXd values = (-std::log(condition) * VectorXd::LinSpaced(normals.cols(), 0, 1)).array().exp();
  return std::sqrt(normals.rows()) * left * values.asDiagonal() * right;
}

class HardProblem {
 public:
  enum Kind { linear_program, tiny_ridge, rounding_column, ill_conditioned, kKinds };

  explicit HardProblem(std::uint64_t seed) : kind(static_cast<Kind>(seed % kKinds)), random_(seed) {
    const Index n = 2 + below(8);
    x_ = normals(n, 1);
    for (double& entry : x_) entry *= below(3) == 0 ? 0 : 1;
    a_ = normals(1 + below(8) + n, n);
    if (below(2) == 0) a_.topRows(n).setIdentity();
    if (below(3) == 0) a_.row(a_.rows() - 1) = a_.row(0);
    const VectorXd gradient = -a_.transpose() * (below(5) < 3 ? plant_box() : plant_l1());
    problem.A = to_public(a_);
    problem.b = to_list(b_);
    linear_ = VectorXd::Zero(n);
    features_ = MatrixXd::Zero(1, n);
    target_ = VectorXd::Zero(1);
    if (kind == linear_program) {
      problem.f = zero_loss();
      problem.linear = to_list(linear_ = gradient);
    } else if (kind == tiny_ridge) {
      ridge_ = power_of_ten(-15, -6);
      const VectorXd truth = x_ - gradient / (2 * ridge_);
      linear_ = -2 * ridge_ * truth;
      problem.f = GaussianLoss{ridge_, to_list(truth), 0};
    } else {
      features_ = normals(n + 5, n);
      target_ = features_ * x_ + normals(n + 5, 1);
      if (kind == rounding_column) features_.col(0) *= 1e-16;  // then the planted point is only feasible
      if (kind == ill_conditioned) {
        features_ = conditioned(features_, power_of_ten(4, 12));
        linear_ =
            gradient - 2 * features_.transpose() * (features_ * x_ - target_) / static_cast<double>(n + 5);
        problem.linear = to_list(linear_);
      }
      problem.f = TableLoss{to_public(features_), to_list(target_)};
    }
  }

  /// How far the objective is above the planted point's, relative to its size.
  double excess(const VectorXd& x) const {
    return static_cast<double>((objective(x) - objective(x_)) / (1 + std::abs(objective(x_))));
  }

  /// The worst row's, relative to its terms.
  double infeasibility(const VectorXd& x) const {
    if (lower_.size() == 0) return 0;
    const VectorXd beyond = (lower_ - a_ * x).cwiseMax(a_ * x - upper_);
    return (beyond.array() / (1 + (a_.cwiseAbs() * x.cwiseAbs()).array())).maxCoeff<Eigen::PropagateNaN>();
  }

  Kind kind;
  Problem problem;

 private:
  Index below(Index count) { return static_cast<Index>(random_() % count); }
  double power_of_ten(int least, int most) {
    return std::pow(10, static_cast<double>(least + below(most - least + 1)));
  }
  MatrixXd normals(Index rows, Index cols) { return random_matrix(random_(), rows, cols); }

  /// More rows are active than there are coordinates, and some of them with no multiplier. Returns a
  /// subgradient.
  VectorXd plant_box() {
    const VectorXd y = a_ * x_;
    VectorXd subgradient = normals(y.size(), 1).cwiseAbs();
    lower_ = upper_ = y;
    b_ = 0 * y;
    for (Index i = 0; i < y.size(); ++i) {
      lower_[i] -= std::array{0.0, 0.0, 0.5, HUGE_VAL}[below(4)];
      upper_[i] += std::array{0.0, 0.5, HUGE_VAL, HUGE_VAL}[below(4)];
      subgradient[i] *= below(3) == 0 ? 0 : lower_[i] == y[i] ? -1 : upper_[i] == y[i] ? 1 : 0;
    }
    problem.g = Box{to_list(lower_), to_list(upper_)};
    return subgradient;
  }

  VectorXd plant_l1() {
    weight_ = power_of_ten(-3, 1);
    VectorXd y = normals(a_.rows(), 1);
    VectorXd subgradient = y.cwiseSign();
    for (Index i = 0; i < y.size(); ++i) {
      if (below(2) == 0) subgradient[i] = std::clamp(std::exchange(y[i], 0), -1.0, 1.0);
    }
    b_ = a_ * x_ - y;
    problem.g = L1{weight_};
    return weight_ * subgradient;
  }

  long double objective(const VectorXd& own) const {
    const Long x = own.cast<long double>();
    return (features_.cast<long double>() * x - target_.cast<long double>()).squaredNorm() / target_.size() +
           ridge_ * x.squaredNorm() + linear_.cast<long double>().dot(x) +
           weight_ * (a_.cast<long double>() * x - b_.cast<long double>()).lpNorm<1>();
  }

  std::mt19937_64 random_;
  MatrixXd a_, features_;
  VectorXd x_, b_, lower_, upper_, target_, linear_;
  double weight_ = 0;
  double ridge_ = 0;
};

TEST(HardProblems, AreRightWhenOkAndSeldomNotConverged) {
  std::uint64_t not_converged = 0;
  for (std::uint64_t seed = 0; seed < hard_seeds(); ++seed) {
    SCOPED_TRACE(seed);
    const HardProblem hard(seed);
    const Result result = solve(hard.problem, {.reps = 1, .backend = "cpu"});
    if (result.status != Status::ok) {
      ++not_converged;
      continue;
    }
    const VectorXd x = VectorXd::Map(result.x.values.data(), std::ssize(result.x.values));
    EXPECT_LT(hard.infeasibility(x), 1e-9);  // ten times the last check's share
    EXPECT_LT(hard.excess(x), 1e-6);         // likewise, of the objective
    if (hard.kind != HardProblem::linear_program) {
      EXPECT_EQ(result.unique, true);
    }
  }
  std::cout << not_converged << " of " << hard_seeds() << " did not converge\n";
  EXPECT_LE(not_converged, hard_seeds() / 100);
}

TEST(HardTables, HaveTrueGapsAndAreRightWhenOk) {
  std::uint64_t not_converged = 0;
  for (std::uint64_t seed = 0; seed < hard_seeds(); ++seed) {
    SCOPED_TRACE(seed);
    const Index n = 2 + static_cast<Index>(seed % 7);
    const double condition = std::pow(10, static_cast<double>(2 + seed % 11));
    const MatrixXd features = conditioned(random_matrix(seed, 40, n), condition);
    const VectorXd target = features.rowwise().sum() + random_matrix(seed + 1, 40, 1);
    const double alpha = std::array{0.0, 1e-14, 1e-9}[seed % 3];
    const FitResult result =
        fit(make_table(features, target), {.alphas = {alpha}, .intercept = false, .tol = 1e-6});
    const Fit& found = result.path[0];

    // The least-squares point bounds the least objective. The difference is expanded, or rounding would hide
    // it.
    const LongMatrix wide = features.cast<long double>();
    const Long rival = wide.householderQr().solve(target.cast<long double>());
    const Long x = VectorXd::Map(found.coefficients.data(), n).cast<long double>();
    const Long moved = wide * (x - rival);
    EXPECT_LE(moved.dot(moved + 2 * (wide * rival - target.cast<long double>())) / 80 +
                  alpha * (x.cwiseAbs() - rival.cwiseAbs()).sum(),
              found.duality_gap);
    if (result.status == Status::ok) {
      EXPECT_LE(found.duality_gap, 2e-6 * found.objective);  // the tolerance, and the intercept's rounding
    } else {
      EXPECT_THAT(result.warnings, mentions("condition number"));
      ++not_converged;
    }
  }
  std::cout << not_converged << " of " << hard_seeds() << " did not converge\n";
  EXPECT_LE(not_converged, hard_seeds() / 20);
}

}  // namespace
}  // namespace siadmm::test
