#pragma once

#include "solver/adaptive/method.hpp"
#include "solver/stopping.hpp"

namespace siadmm::solver::adaptive {

/// Met when the residuals, the last move and the objective's uncertainty are within the tolerance, or when
/// the method can do no better.
class AccuracyRule final : public StoppingRule {
 public:
  AccuracyRule(const AdaptiveMethod& method, double own_tol) : tol(own_tol), method_(method) {}

  bool is_met(const Position& /*position*/) const override {
    return is_within_tolerance() || method_.has_stalled();
  }
  bool is_within_tolerance() const;

  double tol;

 private:
  const AdaptiveMethod& method_;
};

class CertificateRule final : public StoppingRule {
 public:
  explicit CertificateRule(const AdaptiveMethod& method) : method_(method) {}
  bool is_met(const Position& /*position*/) const override {
    return method_.infeasibility() || method_.unboundedness();
  }

 private:
  const AdaptiveMethod& method_;
};

/// In the model's units.
struct Answer {
  Vector x;
  Vector y;
  Vector lambda;
  double objective;
};

/// The adaptive method on the driver, with its rules.
struct Solver {
  Solver(const problem::Model& model, double tol, double first_rho = 1, bool scale = true);

  /// Goes on from the driver's position, and returns false if the monitor interrupts it. Throws InvalidInput
  /// on a proof that there is no answer.
  bool proceed(const std::function<bool(double fraction)>& monitor = {});
  /// Goes on, unwatched, until rounding is all that is left. Returns whether it got there.
  bool proceed_to_rounding();
  Answer answer() const;

  StandardForm form;
  std::unique_ptr<kernels::Backend> host;
  AdaptiveMethod method;
  BudgetRule budget{plan::Adaptive::kMostIterations};
  AccuracyRule accuracy;
  CertificateRule certificates;
  Driver driver;
};

}  // namespace siadmm::solver::adaptive
