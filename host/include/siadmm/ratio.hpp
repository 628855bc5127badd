#pragma once

#include <cmath>
#include <span>

#include "siadmm/export.hpp"

namespace siadmm {

/// One mean error over another, with a 95% interval.
struct Ratio {
  double value = NAN;
  double low = NAN;  ///< NaN with one replication, or if an error is not finite.
  double high = NAN;
  bool paired = false;
};

/// Each list has an error for each replication. They are `paired` if replication r saw the same samples in
/// both, which narrows the interval. The interval is Student's, by the delta method on the ratio's logarithm.
SIADMM_API Ratio error_ratio(std::span<const double> errors, std::span<const double> reference,
                             bool paired = true);

}  // namespace siadmm
