// The LASSO sees its samples only through a few gradients. So their Gram matrix is drawn only in the
// directions that those ask for, as Y. M. Lu's "Householder Dice" draws a Gaussian matrix.
#include "measure/exact_lasso.hpp"

#include <random>

#include "measure/chain_lasso.hpp"

namespace siadmm::measure {
namespace {

/// One set of samples, each F z for a vector z of standard normals. It holds the first columns of the
/// Bartlett factor of the Gram matrix of the z, in a basis that grows with the questions asked.
class ImplicitSamples {
 public:
  ImplicitSamples(const problem::GaussianFeatures& source, double count, std::mt19937_64& random)
      : source_(source), gaussians_(source.scale.size()), count_(count), random_(random), mean_(normals()) {}

  /// Of the mean squared residual. The last feature is the intercept.
  Vector gradient(const Vector& x) {
    Vector u(gaussians_ + 1);  // F'(x - truth, -1)
    double carried = 0;
    for (Index i = gaussians_ - 1; i >= 0; --i) {
      carried = x[i] - source_.truth[i] + source_.correlation * carried;
      u[i] = source_.scale[i] * carried;
    }
    u[gaussians_] = -std::sqrt(source_.noise_variance);
    extend_basis(u);

    const double m = mean_.dot(u) + std::sqrt(count_) * (x[gaussians_] - source_.truth[gaussians_]);
    Vector out = m * mean_;
    for (const Vector& column : columns_) out += column.dot(u) * column;
    carried = 0;
    for (Index i = 0; i < gaussians_; ++i)
      out[i] = carried = source_.correlation * carried + 2 / count_ * source_.scale[i] * out[i];
    out[gaussians_] = 2 / std::sqrt(count_) * m;
    return out;
  }

 private:
  Vector normals() {
    return Vector::NullaryExpr(gaussians_ + 1, [&] { return normal_(random_); });
  }

  void project_out_basis(Vector& v) const {
    for (const Vector& q : basis_) v -= q.dot(v) * q;
  }

  void extend_basis(Vector u) {
    constexpr double kNothingNew = 1e-9;
    const double length = u.norm();
    for (int pass = 0; pass < 2; ++pass) project_out_basis(u);  // twice, against rounding
    if (!(u.norm() > kNothingNew * length)) return;
    basis_.push_back(u.normalized());
    Vector& column = columns_.emplace_back(normals());
    project_out_basis(column);
    column += std::sqrt(std::chi_squared_distribution(count_ - static_cast<double>(basis_.size()))(random_)) *
              basis_.back();
  }

  const problem::GaussianFeatures& source_;
  Index gaussians_;
  double count_;
  std::mt19937_64& random_;
  std::normal_distribution<double> normal_;
  Vector mean_;  // of the z, times the root of their count
  std::vector<Vector> basis_;
  std::vector<Vector> columns_;
};

/// Proximal gradient steps in the covariance's norm, from x*, with the Onsager term of approximate message
/// passing. A few small samples make that oscillate, so plain and shorter steps take over if it is slow.
double error_on(ImplicitSamples& samples, ChainLasso& lasso, const Vector& solution, double l1,
                double count) {
  constexpr int kStepsWithMemory = 30;
  constexpr int kMostSteps = 2000;
  constexpr double kConverged = 1e-5;  // a step's squared length, over the squared distance from x*
  Vector x = solution;
  Vector h = Vector::Zero(x.size());
  double memory = 0;
  double length = 1;
  double moved_before = HUGE_VAL;
  for (int step = 1; step <= kMostSteps; ++step) {
    h = length * samples.gradient(x) + memory * h;
    const std::optional<Vector> next = lasso.solve(x, h, length * l1 / (1 - memory));
    if (!next) break;
    const double moved = (*next - x).squaredNorm();
    x = *next;
    const double error = (x - solution).squaredNorm();
    if (moved <= kConverged * length * length * error + 1e-28) return error;
    memory = step < kStepsWithMemory ? static_cast<double>((x.array() != 0).count()) / count : 0;
    if (step >= kStepsWithMemory && (length == 1 || moved > 2 * moved_before)) length /= 3;
    moved_before = moved;
  }
  return NAN;
}

}  // namespace

double exact_lasso_error(const Model& model, const Vector& solution, std::uint64_t samples,
                         std::uint64_t seed) {
  constexpr Index kCoordinatesInAll = 100'000;  // which leave a standard error of a percent or two
  constexpr Index kMostDraws = 4000;
  const Index draws = std::min(kMostDraws, kernels::ceil_div(kCoordinatesInAll, model.x_size()));
  const auto count = static_cast<double>(samples);
  std::mt19937_64 random(seed);
  ChainLasso lasso(model.stated().f.matrix);
  double sum = 0;
  for (Index draw = 0; draw < draws && !std::isnan(sum); ++draw) {
    ImplicitSamples unseen(*model.f().gaussian(), count, random);
    sum += error_on(unseen, lasso, solution, model.penalty()->l1[0], count);
  }
  return sum / static_cast<double>(draws);
}

}  // namespace siadmm::measure
