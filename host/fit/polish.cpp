#include "fit/polish.hpp"

#include <Eigen/Cholesky>

namespace siadmm::fitting {
namespace {

/// The minimiser among points with this support, if their signs were these.
Vector solve_on(const std::vector<Index>& support, const Sample& sample, const PenaltyWeights& penalty,
                const Vector& signs, Vector start) {
  constexpr double kRidge = 1e-12;  // keeps dependent columns solvable; refinement removes its bias
  constexpr int kRefinements = 3;
  Dense hessian = sample.gram_on(support);
  hessian.diagonal() += penalty.l2(support);
  const Vector goal = sample.at_zero().pull(support) - penalty.l1(support).cwiseProduct(signs(support));
  const Eigen::LLT<Dense> factor(hessian + kRidge * Dense::Identity(hessian.rows(), hessian.cols()));
  for (int k = 0; k < kRefinements; ++k) start += factor.solve(goal - hessian * start);
  return start;
}

/// Moves towards the goal until a penalised coordinate reaches zero, and returns that one, if any.
std::optional<Index> walk(Vector& point, const std::vector<Index>& support, const Vector& goal,
                          const Vector& penalised_signs) {
  double reach = 1;
  std::optional<Index> blocking;
  for (Index k = 0; k < goal.size(); ++k) {
    const Index j = support[k];
    if (goal[k] * penalised_signs[j] >= 0 || point[j] / (point[j] - goal[k]) > reach) continue;
    reach = point[j] / (point[j] - goal[k]);
    blocking = j;
  }
  point(support) += reach * (goal - point(support));
  return blocking;
}

}  // namespace

Vector polish(const Sample& sample, const PenaltyWeights& penalty, Vector point, double effort) {
  constexpr Index kLargestSupport = 4096;
  constexpr double kRounding = 1e-14;
  const auto rows = static_cast<double>(sample.design().count());
  const bool positive = sample.design().positive;
  Vector signs = point.cwiseSign();
  while (effort > 0) {
    std::vector<Index> support;
    for (Index j = 0; j < signs.size(); ++j) {
      if (signs[j] != 0) support.push_back(j);
    }
    if (std::ssize(support) > kLargestSupport) break;
    const auto size = static_cast<double>(support.size());
    effort -=
        size * size * (size / 6 + (sample.gram() ? 0 : rows / 2)) + rows * static_cast<double>(point.size());

    if (!support.empty()) {
      const Vector goal = solve_on(support, sample, penalty, signs, point(support));
      if (const auto leaving =
              walk(point, support, goal, positive ? signs : signs.cwiseProduct(penalty.l1))) {
        point[*leaving] = signs[*leaving] = 0;
        continue;
      }
    }
    const Vector pull = sample.evaluate(point).pull;
    const Vector outward = positive ? pull : pull.cwiseAbs();
    Index entering = 0;
    if (!((signs.array() == 0).select(outward - penalty.l1, 0).maxCoeff(&entering) > kRounding)) break;
    signs[entering] = pull[entering] > 0 ? 1 : -1;
  }
  return point;
}

}  // namespace siadmm::fitting
