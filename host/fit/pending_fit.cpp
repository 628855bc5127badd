#include "fit/pending_fit.hpp"

#include <limits>
#include <utility>

#include "fit/polish.hpp"

namespace siadmm::fitting {

Certificate PendingFit::certify(const Vector& v) const {
  const auto [l1, l2] = sample_->penalty(alpha_);
  const Vector residuals = sample_->residuals(v);
  const Vector pull = sample_->pull(residuals);
  const double squares = sample_->weights().dot(residuals.cwiseAbs2()) + l2.dot(v.cwiseAbs2());
  const double absolutes = l1.dot(v.cwiseAbs());
  const double objective = squares / 2 + absolutes;
  // What rounding alone leaves in a pull. Without this allowance a tiny alpha could never be certified.
  const double rounding = 4 * std::numeric_limits<double>::epsilon() * (1 + v.lpNorm<1>());
  const Eigen::ArrayXd net = pull - l2.cwiseProduct(v);
  const Eigen::ArrayXd net_size = (net.abs() - rounding).max(0);
  if (alpha_ == 0) {
    const double gradient = v.size() == 0 ? 0 : (net_size - l1.array()).max(0).maxCoeff();
    return {objective, NAN, gradient == 0 ? 0 : gradient / sample_->pull_at_zero().lpNorm<Eigen::Infinity>()};
  }

  // The dual point is the residuals, shrunk until feasible. Written this way, the gap has no cancellation.
  const double shrink =
      v.size() == 0 ? 1 : (net_size > l1.array()).select(l1.array() / net_size, 1).minCoeff();
  double gap = std::pow(1 - shrink, 2) * squares / 2 + absolutes - shrink * net.matrix().dot(v);
  if ((l2.array() > 0).all()) {  // then the residuals are feasible as they are, which serves ridge too
    const double conjugate = ((pull.array().abs() - l1.array()).max(0).square() / (2 * l2.array())).sum();
    gap = std::min(gap, absolutes + l2.dot(v.cwiseAbs2()) / 2 + conjugate - pull.dot(v));
  }
  if (objective <= rounding * rounding) return {objective, 0, 0};
  gap = std::max(gap, std::numeric_limits<double>::epsilon() * objective);  // float64 can vouch for no less
  return {objective, gap, gap / objective};
}

double PendingFit::consider(const Vector& v, std::uint64_t outer) {
  outer_ = outer;
  const Certificate certificate = certify(v);
  if (certificate.relative < certificate_.relative) std::tie(certificate_, point_) = std::tie(certificate, v);
  return certificate.objective;
}

void PendingFit::look_at(const Vector& y, std::uint64_t outer, double effort, bool due, double tol) {
  if (meets(tol)) return;
  const double due_objective = due ? consider(y, outer) : NAN;
  if (meets(tol) || effort == 0) return;
  const bool settled = signs_.size() > 0 && signs_ == y.cwiseSign();
  const bool just_settled = !std::exchange(settled_, settled) && settled;
  signs_ = y.cwiseSign();
  effort_ += effort;
  if (!just_settled && !due) return;
  // Polishing may take as long as ADMM has since the last time, and goes on from there if that is still
  // ahead.
  const bool ahead =
      polished_.size() > 0 && polished_objective_ < (due ? due_objective : certify(y).objective);
  polished_ = polish(*sample_, sample_->penalty(alpha_), ahead ? polished_ : y, std::exchange(effort_, 0));
  polished_objective_ = consider(polished_, outer);
}

}  // namespace siadmm::fitting
