// The exact draw of a mini-batch's mean gradient, against batches of explicit samples.
#include <Eigen/Dense>
#include <random>

#include "tests/cpu/providers.hpp"

namespace siadmm::test {
namespace {

constexpr Index kDraws = 20'000;
constexpr Index kFeatures = 3;  // and an intercept

/// Two samples of kDraws from one distribution are further apart with a chance of 1e-5 (Kolmogorov-Smirnov).
const double kLargestDistance = std::sqrt(-std::log(1e-5 / 2) / kDraws);

double distance_between(Values a, Values b) {
  if (!std::isfinite(std::reduce(a.begin(), a.end()) + std::reduce(b.begin(), b.end()))) return 1;
  std::ranges::sort(a);
  std::ranges::sort(b);
  std::size_t most = 0;
  for (std::size_t i = 0, j = 0; i < a.size() && j < b.size(); most = std::max(most, i > j ? i - j : j - i))
    ++(a[i] < b[j] ? i : j);
  return static_cast<double>(most) / static_cast<double>(a.size());
}

/// Mean gradients, a column a draw, at one point.
struct Gradients {
  Gradients(double correlation, Index batch_size)
      : source{{1.5, 0.8, 1.1}, correlation, 0.7, true}, size(batch_size) {
    for (Index col = 0; col < kFeatures; ++col) {
      for (Index row = col; row < kFeatures; ++row)
        factor(row, col) = source.scale[col] * std::pow(correlation, row - col);
    }
    u << factor.transpose() * offset.head<3>(), -source.noise_scale;
  }

  Eigen::Vector4d normals() {
    return Eigen::Vector4d::NullaryExpr([&] { return normal(random); });
  }

  Eigen::MatrixXd of_explicit_samples() {
    Eigen::MatrixXd means = Eigen::MatrixXd::Zero(4, kDraws);
    for (Index k = 0; k < kDraws * size; ++k) {
      std::array<double, 4> features{0, 0, 0, 1};
      double residual = offset[3] - source.noise_scale * normal(random);
      for (Index i = 0; i < kFeatures; ++i) {
        features[i] = (i > 0 ? source.correlation * features[i - 1] : 0) + source.scale[i] * normal(random);
        residual += features[i] * offset[i];
      }
      for (Index i = 0; i < 4; ++i)
        means(i, k / size) += 2 * residual * features[i] / static_cast<double>(size);
    }
    return means;
  }

  /// One step of length 1, with no other term.
  Eigen::MatrixXd of_back_end(const kernels::Provider& provider, bool single_precision) const {
    const Rig rig(provider, {.seed = 7,
                             .replications = kDraws,
                             .study_replications = kDraws,
                             .single_precision = single_precision});
    const Eigen::MatrixXd before = offset.replicate(1, kDraws);
    const kernels::Array iterate = rig.array(4, kDraws, {before.data(), before.data() + before.size()});
    rig
        ->prepare(kernels::MinibatchLoop{
            source, kernels::Side::x, {{1, 1, {0}}}, {{1, 0}, size}, iterate, rig->allocate(4, kDraws)})
        ->run({1, size, 0});
    return before - Eigen::Map<const Eigen::MatrixXd>(rig.read(iterate).data(), 4, kDraws);
  }

  /// From the formula, after `spoil` has changed what goes into it.
  Eigen::MatrixXd of_formula(const std::function<void(kernels::Projection&, double& freedom)>& spoil) {
    Eigen::MatrixXd means(4, kDraws);
    for (Index k = 0; k < kDraws; ++k) {
      const Eigen::Vector4d z = normals();
      kernels::Projection at{u.squaredNorm(), u.dot(z), offset[3]};
      auto freedom = static_cast<double>(size - 1);
      spoil(at, freedom);
      const double w = normal(random);
      const kernels::StepCoefficients coefficients = kernels::coefficients_of<double>(
          {size, 0, 1}, at, w, std::chi_squared_distribution(freedom)(random));
      means.col(k) << factor * (coefficients.normals * z + coefficients.direction * u).head<3>(),
          coefficients.intercept;
    }
    return means;
  }

  /// The largest, over the entries and over statistics that depend on several of them.
  double distance(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) const {
    const auto statistics = [&](const Eigen::MatrixXd& g) {
      Eigen::MatrixXd all(g.cols(), 7);
      all << g.transpose(), g.transpose() * offset, g.colwise().norm().transpose(),
          g.row(0).cwiseProduct(g.row(3)).transpose();
      return all;
    };
    const Eigen::MatrixXd of_a = statistics(a), of_b = statistics(b);
    double largest = 0;
    for (Index k = 0; k < of_a.cols(); ++k) {
      largest = std::max(largest, distance_between({&of_a(0, k), &of_a(0, k) + kDraws},
                                                   {&of_b(0, k), &of_b(0, k) + kDraws}));
    }
    return largest;
  }

  kernels::GaussianSource source;
  Index size;
  Eigen::Vector4d offset{0.6, -0.9, 0.3, 0.8};
  Eigen::Matrix3d factor = Eigen::Matrix3d::Zero();
  Eigen::Vector4d u;
  std::mt19937_64 random{1};
  std::normal_distribution<double> normal;
};

TEST(MinibatchDraw, HasTheDistributionOfExplicitBatches) {
  for (const auto& [correlation, size] : {std::pair<double, Index>{-0.8, 1}, {0.5, 2}, {-0.8, 3}, {0, 20}}) {
    SCOPED_TRACE(::testing::Message() << "correlation " << correlation << ", batches of " << size);
    Gradients gradients(correlation, size);
    const Eigen::MatrixXd expected = gradients.of_explicit_samples();
    EXPECT_LT(gradients.distance(gradients.of_back_end(kReference, false), expected), kLargestDistance);
    EXPECT_LT(gradients.distance(gradients.of_back_end(cpu_with(2), true), expected), kLargestDistance);
  }
}

TEST(MinibatchDraw, ThatTestCatchesMistakesInTheFormula) {
  using kernels::Projection;
  Gradients gradients(-0.8, 6);
  const Eigen::MatrixXd expected = gradients.of_explicit_samples();
  const auto distance = [&](auto spoil) { return gradients.distance(gradients.of_formula(spoil), expected); };
  EXPECT_LT(distance([](Projection&, double&) {}), kLargestDistance);
  EXPECT_GT(distance([](Projection&, double& freedom) { ++freedom; }), kLargestDistance);
  EXPECT_GT(distance([](Projection& at, double&) { at.cross = 0; }), kLargestDistance);
  EXPECT_GT(distance([](Projection& at, double&) { at.intercept *= 0.8; }), kLargestDistance);
}

TEST(MinibatchDraw, ChiSquaredNumbersHaveTheirDistributionAtAnySize) {
  for (const Index freedom : {Index{1}, Index{2}, Index{9}, Index{1'000'000'000'000}}) {
    std::mt19937_64 random(2);
    std::chi_squared_distribution other(static_cast<double>(freedom));
    Values drawn, expected;
    for (std::uint64_t k = 0; k < kDraws; ++k) {
      const auto draw = [&](std::uint64_t attempt) { return kernels::draw_scalars(3, k, attempt); };
      drawn.push_back(kernels::ChiSquared(freedom)(draw(0), draw));
      expected.push_back(other(random));
    }
    EXPECT_LT(distance_between(drawn, expected), kLargestDistance) << freedom;
  }
}

}  // namespace
}  // namespace siadmm::test
