// F diag(gain) F' is the inverse of a tridiagonal matrix T, so its products, eigenvalues and shifted inverse
// all cost O(n). An AR(1) covariance has this form.
#pragma once

#include "problem/operator.hpp"

namespace siadmm::problem {

/// A symmetric tridiagonal matrix.
struct Tridiagonal {
  Vector diagonal;
  Vector below;  // below[i] is entry (i, i - 1), and below[0] is 0

  double row_times(Index i, const Vector& v) const {
    return diagonal[i] * v[i] + (i > 0 ? below[i] * v[i - 1] : 0) +
           (i + 1 < v.size() ? below[i + 1] * v[i + 1] : 0);
  }
};

/// The inverse of a diagonal operator, or of a filter less its shift.
Tridiagonal tridiagonal_inverse(const Operator& op);

Vector apply_filter(const Operator& filter, const Vector& v);
Spectrum filter_spectrum(const Operator& filter);  // gains must be positive
Operator filter_inverse(const Operator& filter);   // the shift must be positive

}  // namespace siadmm::problem
