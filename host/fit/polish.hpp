#pragma once

#include "fit/sample.hpp"

namespace siadmm::fitting {

/// Solves the normal equations on the point's support. If ADMM has not quite found the support, it is mended
/// a coordinate at a time, for about `effort` multiplications. The objective never rises.
Vector polish(const Sample& sample, const PenaltyWeights& penalty, Vector point, double effort);

}  // namespace siadmm::fitting
