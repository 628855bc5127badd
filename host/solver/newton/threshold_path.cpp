#include "solver/newton/threshold_path.hpp"

namespace siadmm::solver::newton {

using problem::Index, problem::StatedLoss, problem::Vector;

namespace {

double median_response(const StatedLoss& loss) {
  Vector sizes = loss.centre.cwiseAbs();
  std::ranges::nth_element(sizes.data(), sizes.data() + sizes.size() / 2, sizes.data() + sizes.size());
  return sizes[sizes.size() / 2];
}

}  // namespace

bool ThresholdPath::suits(const StatedLoss& loss) {
  constexpr double kDwarfs = 1e3;
  return loss.is_table() && loss.function.kind == kernels::LossKind::huber &&
         median_response(loss) > kDwarfs * loss.function.threshold;
}

ThresholdPath::ThresholdPath(const StatedLoss& goal)
    : goal_(goal), stage_(goal), shares_(Vector::Zero(goal.centre.size())) {
  set_threshold(median_response(goal));
}

void ThresholdPath::set_threshold(double threshold) {
  stage_.function.threshold = threshold;
  stage_.weights = goal_.weighted(Vector::Constant(shares_.size(), goal_.function.threshold / threshold));
}

Vector ThresholdPath::secants(const Vector& anchor) const {
  const double threshold = stage_.function.threshold;
  const Eigen::ArrayXd residuals = stage_.matrix * anchor - stage_.centre;
  return (residuals.abs() > threshold)
      .select(2 * threshold * (residuals.sign() - shares_.array()) / residuals, 2);
}

bool ThresholdPath::follow(const Vector& from, const Vector& move, Vector& anchor) {
  constexpr double kStageRatio = 10;
  const double threshold = stage_.function.threshold;
  const Eigen::ArrayXd residuals = stage_.matrix * from - stage_.centre;
  const Eigen::ArrayXd shifts = stage_.matrix * move;
  shares_ = ((residuals / threshold).min(1).max(-1) + secants(from).array() * shifts / (2 * threshold))
                .min(1)
                .max(-1);
  if (has_arrived() || shifts.abs().maxCoeff() > threshold) return false;

  // While the same rows are on the bend, the solution is linear in the threshold.
  const double next = std::max(goal_.function.threshold, threshold / kStageRatio);
  const Vector before = std::exchange(last_anchor_, anchor);
  if (before.size() > 0) anchor += (next - threshold) / (threshold - last_threshold_) * (anchor - before);
  last_threshold_ = threshold;
  set_threshold(next);
  return true;
}

}  // namespace siadmm::solver::newton
