// The last check of a fit. The methods stop on a gap that ignores rounding. This one adds the rounding, so it
// is a true bound. Where it is too large, the fit is finished by active-set steps of its own, on a QR factor,
// which copes with columns that descent's Cholesky factor cannot separate.
#pragma once

#include "fit/certificate.hpp"
#include "fit/check/triangle.hpp"

namespace siadmm::fitting {

struct CheckedFit {
  Solution solution;  // with the true bound as its gap
  bool converged = false;
  double condition = 0;       // the worst among the sets of columns that were factored
  bool is_unbounded = false;  // whether it has too many unpenalised columns for its gap to be bounded
};

/// It serves one sample, whose path can share a factor.
class GapCheck {
 public:
  /// `may_go_on` is false for a fit that has spent its budget.
  CheckedFit operator()(const Sample& sample, double alpha, Solution solution, double tol, bool may_go_on);

 private:
  class Fit;

  std::optional<Triangle> triangle_;
};

}  // namespace siadmm::fitting
