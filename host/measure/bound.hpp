#pragma once

#include <map>

#include "plan/plan.hpp"

namespace siadmm::measure {

using plan::Iteration;
/// The paper's bound on the mean error: Corollary 2 for one stochastic block, Lemma 3 for two. It holds for
/// harmonic steps, and is very loose. Its constants overflow a double, so they are kept as logarithms.
class ErrorBound {
 public:
  /// Empty where the theory gives no bound.
  static std::optional<ErrorBound> of(const problem::Model& model, const plan::Splitting& splitting,
                                      double x_solution_squared, double y_solution_squared);

  /// log10 of the bound after an iteration, given the mean G-norm error before it, as the paper plots it.
  /// Empty if an inner loop was shorter than the theory's K.
  std::optional<double> log10_after(const Iteration& iteration, double g_norm_error_before) const;

  std::map<std::string, double> log10_constants() const;

 private:
  /// The logarithms of zeta_1 and zeta_2, which bound an error by zeta_1 + zeta_2 |u - u*|_G^2.
  struct Zeta {
    double first = -HUGE_VAL;
    double second = -HUGE_VAL;
  };

  bool two_blocks_ = false;
  Zeta x_;
  Zeta y_;
  Zeta xy_;
  std::array<double, 2> floors_{};
  double delta_ = 0;
  double least_weight_ = 0;  // of x and y in the G-norm
};

}  // namespace siadmm::measure
