// Random small problems, built around a feasible point and then made untidy. Each must be solved, or refused
// because it was built to be infeasible.
#include <random>

#include "siadmm/solve.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

class UntidyProblem {
 public:
  explicit UntidyProblem(std::uint64_t seed) : random_(seed), kind_(static_cast<Kind>(seed % 5)) {
    const Index n = 1 + below(8);
    const Index m = 1 + below(8);
    const bool has_plain_b = below(2) == 0;
    features_ = normals(below(2) == 0 ? n + 3 : 1 + below(n), n);
    if (n > 1 && below(3) == 0) features_.col(n - 1) = features_.col(0);
    target_ = normals(features_.rows(), 1);
    a_ = normals(m, n);
    b_ = has_plain_b ? MatrixXd(-MatrixXd::Identity(m, m)) : normals(m, 1 + below(6));
    if (m > 1 && below(2) == 0) a_.row(m - 1) = a_.row(0);
    const Index size = b_.cols();
    const VectorXd inside = normals(size, 1);  // feasible by construction
    right_ = a_ * normals(n, 1) + b_ * inside;
    weight_ = std::pow(10, static_cast<double>(below(5)) - 3);
    truth_ = normals(size, 1);
    lower_ = upper_ = inside;
    for (Index i = 0; i < size; ++i) {
      lower_[i] -= std::array{0.0, 0.5, 0.5, HUGE_VAL}[below(4)];
      upper_[i] += std::array{0.0, 0.5, HUGE_VAL, HUGE_VAL}[below(4)];
    }
    if (below(3) == 0) repeat_a_row(below(4) == 0 ? 1 : 0);
    if (kind_ == Kind::box && !is_infeasible && below(3) == 0) fence_out_the_first_row();
    x_units_ = units(n);
    row_units_ = units(a_.rows());
    y_units_ = kind_ == Kind::box || kind_ == Kind::loss ? units(size) : VectorXd::Ones(size);
    is_table_ = below(2) == 0;
  }

  Problem stated() const {
    const MatrixXd features = features_ * x_units_.asDiagonal();
    Problem p{.f = TableLoss{to_public(features), to_list(target_)},
              .A = to_public(row_units_.asDiagonal() * a_ * x_units_.asDiagonal()),
              .B = to_public(row_units_.asDiagonal() * b_ * y_units_.asDiagonal()),
              .b = to_list(row_units_.cwiseProduct(right_))};
    if (!is_table_) {
      p.f = GaussianLoss{to_public(features.transpose() * features / static_cast<double>(features.rows())),
                         to_list(x_units_.cwiseInverse()), 1};
    }
    const auto size = static_cast<std::size_t>(b_.cols());
    if (kind_ == Kind::l1) p.g = L1{weight_};
    if (kind_ == Kind::elastic_net) p.g = ElasticNet{2 * weight_, 0.5};
    if (kind_ == Kind::group)
      p.g = GroupL1{weight_, size > 2 ? std::vector{std::size_t{2}, size - 2} : std::vector{size}};
    if (kind_ == Kind::box)
      p.g = Box{to_list(lower_.cwiseQuotient(y_units_)), to_list(upper_.cwiseQuotient(y_units_))};
    if (kind_ == Kind::loss)
      p.g = GaussianLoss{Matrix::diagonal(to_list(y_units_.cwiseAbs2())),
                         to_list(truth_.cwiseQuotient(y_units_)), 1};
    return p;
  }

  /// The worst of the KKT conditions, in the tidy units, where every term is near 1.
  double kkt_error(const Result& result) const {
    const auto tidy = [](const std::vector<double>& values, const VectorXd& own_units) {
      return VectorXd(VectorXd::Map(values.data(), own_units.size()).cwiseProduct(own_units));
    };
    const VectorXd x = tidy(result.x.values, x_units_);
    const VectorXd y = tidy(result.y.values, y_units_);
    const VectorXd lambda = tidy(result.multiplier, row_units_);
    const VectorXd misfit = features_ * x - (is_table_ ? target_ : VectorXd(features_.rowwise().sum()));
    const VectorXd gradient = 2 * features_.transpose() * misfit / static_cast<double>(features_.rows());
    return ((a_ * x + b_ * y - right_).norm() + (gradient - a_.transpose() * lambda).norm() +
            (y - prox(y + b_.transpose() * lambda)).norm());
  }

  bool is_infeasible = false;

 private:
  enum class Kind { l1, elastic_net, group, box, loss };

  Index below(Index count) { return static_cast<Index>(random_() % count); }
  MatrixXd normals(Index rows, Index cols) { return random_matrix(random_(), rows, cols); }

  VectorXd units(Index size) {
    VectorXd factors(size);
    for (double& factor : factors) factor = std::pow(10, static_cast<double>(below(121)) / 10 - 6);
    return factors;
  }

  void add_row(const VectorXd& of_a, const VectorXd& of_b, double right) {
    const Index row = a_.rows();
    a_.conservativeResize(row + 1, Eigen::NoChange);
    b_.conservativeResize(row + 1, Eigen::NoChange);
    right_.conservativeResize(row + 1);
    a_.row(row) = of_a;
    b_.row(row) = of_b;
    right_[row] = right;
  }

  void repeat_a_row(double contradiction) {
    const Index other = below(a_.rows());
    add_row(a_.row(0) + a_.row(other), b_.row(0) + b_.row(other), right_[0] + right_[other] + contradiction);
    is_infeasible = contradiction != 0;
  }

  /// With the first row, the new one puts the first coordinate of y below its bound.
  void fence_out_the_first_row() {
    if (!std::isfinite(lower_[0])) return;
    add_row(a_.row(0), b_.row(0).transpose() + VectorXd::Unit(b_.cols(), 0), right_[0] + lower_[0] - 0.01);
    is_infeasible = true;
  }

  VectorXd prox(VectorXd v) const {
    if (kind_ == Kind::box) return v.cwiseMax(lower_).cwiseMin(upper_);
    if (kind_ == Kind::loss) return (v + 2 * truth_) / 3;
    for (Index first = 0, count = 0; first < v.size(); first += count) {
      count = kind_ != Kind::group ? 1 : first == 0 && v.size() > 2 ? 2 : v.size() - first;
      v.segment(first, count) *= std::max(0.0, 1 - weight_ / v.segment(first, count).norm());
    }
    return kind_ == Kind::elastic_net ? VectorXd(v / (1 + weight_)) : v;
  }

  std::mt19937_64 random_;
  Kind kind_;
  MatrixXd features_, a_, b_;
  VectorXd target_, right_, truth_, lower_, upper_, x_units_, y_units_, row_units_;
  double weight_ = 0;
  bool is_table_ = false;
};

TEST(UntidyProblems, AreSolvedOrRefusedForATrueReason) {
  const char* asked = std::getenv("SIADMM_UNTIDY_SEEDS");
  const std::uint64_t seeds = asked != nullptr ? std::stoull(asked) : 300;
  std::uint64_t refused = 0;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    SCOPED_TRACE(seed);
    const UntidyProblem untidy(seed);
    const auto solving = [&] {
      return solve(untidy.stated(), {.method = Method::exact, .reps = 1, .backend = "cpu"});
    };
    if (untidy.is_infeasible) {
      EXPECT_THAT(solving, is_refused_with("infeasible"));
      ++refused;
      continue;
    }
    Result result;
    EXPECT_NO_THROW(result = solving());
    if (result.multiplier.empty()) continue;
    EXPECT_EQ(result.status, Status::ok);
    // Nearly dependent random rows give multipliers up to about 1e6, whose rounding this must allow.
    EXPECT_LT(untidy.kkt_error(result), 1e-7);
  }
  EXPECT_GT(refused, seeds / 20);
}

}  // namespace
}  // namespace siadmm::test
