// The expected loss on Gaussian features, by quadrature. It depends on v only through a few moments of its
// margin.
#pragma once

#include "problem/statement.hpp"

namespace siadmm::problem {

/// Of the margin l . v and the signal l . truth. For a numeric response, v - truth stands for v, and the
/// signal is 0.
struct MarginMoments {
  double mean = 0;
  double variance = 0;
  double covariance = 0;
  double signal_mean = 0;
  double signal_variance = 0;
};

/// Without the ridge. By Stein's lemma, the gradient is the covariance of the features times
/// curvature * v + of_truth * truth, and its entry for an intercept is the mean slope.
struct Expectation {
  double value = 0;
  double slope = 0;
  double curvature = 0;
  double of_truth = 0;
};

MarginMoments moments_at(const StatedLoss& loss, const Vector& v);
/// To about 1e-11.
Expectation expect(const StatedLoss& loss, const MarginMoments& moments);

/// The gradient without the ridge is loss.matrix times this.
Vector direction_of(const StatedLoss& loss, const Vector& v, const Expectation& expectation);

/// At the best multiple of the truth, which is the solution if there is no penalty, the Hessian is the
/// covariance times `across` in every direction but the truth's. A truth of 0 makes `along` NaN.
struct MarginCurvatures {
  double across;
  double along;
};
MarginCurvatures curvature_near_solution(const StatedLoss& loss);

}  // namespace siadmm::problem
