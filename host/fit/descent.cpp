#include "fit/descent.hpp"

namespace siadmm::fitting {

Descent::Descent(const Sample& sample, double tol, int threads)
    : sample_(sample),
      tol_(tol),
      positive_(sample.design().positive),
      point_(Vector::Zero(sample.design().size())),
      base_(point_),
      loss_(sample.at_zero()),
      rounding_(sample, point_, 0),
      hessian_(sample, threads),
      factor_(point_.size()) {}

void Descent::aim(PenaltyWeights penalty) {
  constexpr double kFreeMultiplications = 1e5;
  if (!factor_.members().empty() && penalty.l2 != penalty_.l2) factor_.clear();
  penalty_ = std::move(penalty);
  credit_ = kFreeMultiplications + sample_.design().cost();
  iterations_ = 0;
  cold_ = point_.isZero(0);
}

void Descent::move_to(const Vector& point) {
  for (Index j = 0; j < point.size(); ++j) set(j, point[j]);
}

void Descent::restart(const Vector& point, Evaluation loss) {
  base_ = point_ = point;
  loss_ = std::move(loss);
  hessian_.change().clear();
}

void Descent::update_loss() {
  for (Index j = 0; j < point_.size(); ++j) {
    const double now = correlation(j);
    loss_.squares -= (point_[j] - base_[j]) * (loss_.correlation[j] + now);
    loss_.correlation[j] = now;
  }
  loss_.squares = std::max(loss_.squares, 0.0);
  base_ = point_;
  hessian_.change().clear();
}

double Descent::net_correlation(Index j) const {
  return correlation(j) - penalty_.l2[j] * point_[j] - std::copysign(penalty_.l1[j], point_[j]);
}

void Descent::set(Index j, double value) {
  if (value != point_[j]) hessian_.change().add(j, value - point_[j]);
  point_[j] = value;
}

void Descent::count_a_sweep() {
  credit_ += sweep_cost_;
  work_ += sweep_cost_;
  hessian_.charge(sweep_cost_);
}

void Descent::advance(const std::function<bool()>& goes_on) {
  constexpr Index kLongestUnsettled = 4;  // sweeps
  constexpr double kSweepsSaved = 10;     // by the factor, at the least
  constexpr double kGainAnIteration = 1e-3;
  rounding_ = Rounding(sample_, point_, loss_.squares);
  const bool is_complete = choose_working_set();
  // The first sweeps from 0 are often enough to change the working set, and their signs mean little.
  const bool is_early = ++iterations_ <= 2 && cold_;
  const Index sweeps = is_early ? 1 : is_complete ? 12 : 3;
  double goal = tol_ / 4;
  bool is_exact = false;
  for (Index k = 0, unsettled = 0; k < sweeps; ++k) {
    const Sweep last = sweep();
    count_a_sweep();
    // Without a Gram matrix the other coordinates are out of sight, so it does not pay to go far.
    if (k == 0 && !sample_.gram()) goal = std::max(goal, kGainAnIteration * std::min(last.violation, 1.0));
    is_exact = is_exact && last.sign_changes == 0;
    const bool is_near_optimal = last.violation <= goal;
    if ((is_early && !is_near_optimal) || (is_near_optimal && is_exact)) break;

    find_support();
    const Index size = std::ssize(support_);
    const bool is_overdue = is_near_optimal || ++unsettled >= kLongestUnsettled;
    if (cost_of_factor() <= credit_ + kSweepsSaved * sweep_cost_) {
      if (!is_overdue && last.sign_changes > 1 + size / 8) continue;
      solve_by_factor();
      is_exact = true;
    } else if (!is_near_optimal) {
      if (!is_complete || (!is_overdue && last.sign_changes > size / 50)) continue;
      solve_by_gradients(goes_on);
    }
    unsettled = 0;
    if (is_near_optimal || !goes_on()) break;
  }
}

// A coordinate at 0 is screened out if its correlation is well short of its penalty, as by the strong rule.
// Of the others the set takes the most promising, so that it at most doubles. The certificate sees every one.
bool Descent::choose_working_set() {
  // On dense rows one that was missed costs a pass over the table, and one too many costs little.
  const double nearly_entering = sample_.design().is_sparse() ? 0.95 : 0.8;
  constexpr std::size_t kFewestNew = 32;
  working_.clear();
  std::vector<std::pair<double, Index>> candidates;
  for (Index j = 0; j < point_.size(); ++j) {
    const double l1 = penalty_.l1[j];
    const double outward = positive_ ? loss_.correlation[j] : std::abs(loss_.correlation[j]);
    if (point_[j] != 0 || l1 == 0) {
      working_.push_back(j);
    } else if (outward > nearly_entering * l1) {
      candidates.emplace_back((l1 - outward) / std::sqrt(sample_.curvature()[j]), j);
    }
  }
  const std::size_t room = std::max(kFewestNew, working_.size());
  bool is_complete = true;
  if (candidates.size() > room) {
    std::ranges::nth_element(candidates, candidates.begin() + static_cast<std::ptrdiff_t>(room));
    is_complete = candidates[room].first >= 0;
    candidates.resize(room);
  }
  for (const auto& candidate : candidates) working_.push_back(candidate.second);
  std::ranges::sort(working_);
  hessian_.focus(working_);
  sweep_cost_ = 0;
  for (const Index j : working_)
    sweep_cost_ += hessian_.change().cost_to_add(j) + hessian_.change().cost_to_read(j);
  return is_complete;
}

Descent::Sweep Descent::sweep() {
  Sweep found;
  for (const Index j : working_) {
    const double old = point_[j];
    const double l1 = penalty_.l1[j];
    const double curvature = sample_.curvature()[j] + penalty_.l2[j];
    const double alone = correlation(j) + sample_.curvature()[j] * old;
    const double excess = (positive_ ? alone : std::abs(alone)) - l1;
    if (old == 0 && excess <= 0) continue;
    const double noise = rounding_.of_correlation(j);
    const double next = excess > noise / 2 ? std::copysign(excess, alone) / curvature : 0;
    set(j, next);
    if (keeps_sign(j) && !(next * old > 0) && next != old) ++found.sign_changes;
    const double violation = std::abs(next - old) * curvature - noise / 2;
    if (violation > 0)
      found.violation = std::max(found.violation, violation / (l1 + penalty_.l2[j] * std::abs(next)));
  }
  return found;
}

void Descent::find_support() {
  support_.clear();
  for (const Index j : working_) {
    if (point_[j] != 0) support_.push_back(j);
  }
}

}  // namespace siadmm::fitting
