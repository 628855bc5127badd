// Descent's steps on the support. While the signs stay as they are, the objective there is a quadratic.
#include "fit/descent.hpp"

namespace siadmm::fitting {
namespace {

/// In multiplications.
double cost_of_substitution(double size) { return size * (size / 2 + 2 * Design::kCallCost); }

}  // namespace

bool Descent::is_factor_stale() const {
  const auto left = std::ranges::count_if(factor_.members(), [&](Index j) { return point_[j] == 0; });
  return 8 * left > std::ssize(factor_.members()) + 16;
}

double Descent::cost_of_factor() const {
  constexpr std::size_t kLargest = 4096;  // 64 MiB
  if (support_.size() > kLargest) return HUGE_VAL;
  const auto size = static_cast<double>(support_.size());
  double reading = 0;
  double kept = 0;
  for (const Index j : support_) {
    reading += hessian_.change().cost_to_read(j);
    kept += factor_.contains(j) ? 1 : 0;
  }
  double leaving = static_cast<double>(factor_.members().size()) - kept;
  if (is_factor_stale()) kept = leaving = 0;
  const double middle = (size + kept) / 2;
  return (size - kept) * (reading * middle / std::max(size, 1.0) + cost_of_substitution(middle)) +
         (2 + 4 * leaving) * cost_of_substitution(size);
}

// Walks towards the quadratic's minimum. A coordinate that reaches 0 on the way leaves, and the walk turns.
void Descent::solve_by_factor() {
  const double cost = cost_of_factor();
  credit_ -= cost;
  work_ += cost;
  if (is_factor_stale()) factor_.clear();
  const std::vector<Index>& members = factor_.members();
  for (Index place = std::ssize(members) - 1; place >= 0; --place) {
    if (point_[members[place]] == 0) factor_.remove_at(place);
  }
  for (const Index j : support_) {
    if (!factor_.contains(j)) factor_.add(j, penalty_.l2[j], hessian_.scratch());
  }
  Vector values = point_(members);
  Vector gradient = Vector::NullaryExpr(values.size(), [&](Index k) { return net_correlation(members[k]); });
  while (true) {
    const Vector direction = factor_.solve(gradient);
    if (!direction.allFinite()) return factor_.clear();
    double reach = 1;
    Index blocking = -1;
    for (Index k = 0; k < values.size(); ++k) {
      if (!keeps_sign(members[k]) || (values[k] + reach * direction[k]) * point_[members[k]] > 0) continue;
      reach = direction[k] == 0 ? 0 : std::clamp(-values[k] / direction[k], 0.0, reach);
      blocking = k;
    }
    values += reach * direction;
    if (blocking < 0) break;
    set(members[blocking], 0);
    factor_.remove_at(blocking);
    gradient *= 1 - reach;
    for (Vector* each : {&values, &gradient}) {
      std::shift_left(each->begin() + blocking, each->end(), 1);
      each->conservativeResize(std::ssize(members));
    }
  }
  for (Index k = 0; k < values.size(); ++k) set(members[k], values[k]);
}

Vector Descent::hessian_on_support(const Vector& direction) {
  count_a_sweep();
  hessian_.scratch().clear();
  for (Index k = 0; k < direction.size(); ++k) hessian_.scratch().add(support_[k], direction[k]);
  return Vector::NullaryExpr(direction.size(), [&](Index k) {
    return hessian_.scratch().at(support_[k]) + penalty_.l2[support_[k]] * direction[k];
  });
}

void Descent::solve_by_gradients(const std::function<bool()>& goes_on) {
  // How far the residual must fall: a little if a sign has changed, since then this is the wrong quadratic.
  constexpr double kAfterSignChange = 0.1;
  constexpr double kWithSignsFixed = 1e-4;
  const Index size = std::ssize(support_);
  const Index most_steps = 25 * iterations_;
  const auto on_support = [&](const auto& value_of) {
    return Vector(Vector::NullaryExpr(size, [&](Index k) { return value_of(support_[k]); }));
  };
  const Vector gradient = on_support([&](Index j) { return net_correlation(j); });
  const Vector values = point_(support_);
  const Vector signs = on_support([&](Index j) { return keeps_sign(j) ? point_[j] : 0; });
  const Vector enough = on_support([&](Index j) {
    return tol_ / 8 * (penalty_.l1[j] + penalty_.l2[j] * std::abs(point_[j])) +
           rounding_.of_correlation(j) / 4;
  });
  // Beyond the rank of the rows only the ridge curves the objective. Scaled by it, all that is one
  // eigenvalue.
  const bool by_ridge = size > sample_.design().count();
  const Vector scaling = on_support([&](Index j) {
    const double l2 = penalty_.l2[j];
    return 1 / (by_ridge && l2 > 0 ? l2 : sample_.curvature()[j] + l2);
  });

  Vector step = Vector::Zero(size);
  Vector residual = gradient;
  Vector direction = scaling.cwiseProduct(residual);
  double norm = residual.dot(direction);
  const double first_norm = norm;
  for (Index k = 0, steps_after_sign_change = 0; k < most_steps && norm > 0 && goes_on(); ++k) {
    const Vector image = hessian_on_support(direction);
    const double length = norm / direction.dot(image);
    if (!(length > 0 && std::isfinite(length))) break;
    step += length * direction;
    residual -= length * image;
    const double last_norm = std::exchange(norm, residual.dot(scaling.cwiseProduct(residual)));
    const bool has_left = ((values + step).array() * signs.array() < 0).any();
    steps_after_sign_change += has_left ? 1 : 0;
    if (norm <= std::pow(has_left ? kAfterSignChange : kWithSignsFixed, 2) * first_norm ||
        2 * steps_after_sign_change > most_steps || (residual.array().abs() <= enough.array()).all())
      break;
    direction = scaling.cwiseProduct(residual) + norm / last_norm * direction;
  }
  step_on_support(step, gradient);
}

// Coordinates that would change sign stop at 0. The step is halved until that gains, or none would.
void Descent::step_on_support(const Vector& direction, const Vector& gradient) {
  const Vector values = point_(support_);
  Vector goal(values.size());
  for (double length = 1; length > 1e-6; length /= 2) {
    bool is_clipped = false;
    for (Index k = 0; k < goal.size(); ++k) {
      goal[k] = values[k] + length * direction[k];
      if (!keeps_sign(support_[k]) || goal[k] * values[k] >= 0) continue;
      goal[k] = 0;
      is_clipped = true;
    }
    const Vector step = goal - values;
    if (is_clipped && !(step.dot(hessian_on_support(step)) / 2 < step.dot(gradient))) continue;
    for (Index k = 0; k < goal.size(); ++k) set(support_[k], goal[k]);
    return;
  }
}

}  // namespace siadmm::fitting
