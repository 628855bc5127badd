#include "solver/adaptive/central_path.hpp"

namespace siadmm::solver::adaptive {

namespace {

// A layout that refines its solves regularises the rows and z by this much, and then refines each step
// towards the unregularised one.
constexpr double kRegularisation = 1e-9;

}  // namespace

struct CentralPath::Change {
  Vector z;
  Vector u;
  Vector bounded;
};

struct CentralPath::Move : Change {
  std::array<Vector, 2> multipliers;
  double room = HUGE_VAL;  // the length at which it meets a bound
};

CentralPath::CentralPath(const StandardForm& form)
    : form_(form),
      sides_{Bounds{-1, Vector::Ones(form.row_count()), Vector::Zero(form.row_count())},
             Bounds{1, Vector::Ones(form.row_count()), Vector::Zero(form.row_count())}} {
  for (Index i = 0; i < form.penalty_rows; ++i) {
    if (form.kinds[i] != RowKind::absolute && form.kinds[i] != RowKind::bounded) continue;
    bounds_ += (std::isfinite(form.lower[i]) ? 1 : 0) + (std::isfinite(form.upper[i]) ? 1 : 0);
  }
}

void CentralPath::start(Iterate& point, double size) {
  const Vector c = Vector(form_.rows * point.z) - form_.offset;
  size_ = std::max(size, largest(c - point.w));
  softness_ = refines() ? kRegularisation : 1e-10;
  short_steps_ = 0;
  // The multipliers of a box have no known size, and shrink far more readily than they grow.
  const double aim = std::max(size_ * size_ *
                                  (refines()            ? 1
                                   : form_.l1.isZero(0) ? 1e4
                                                        : 0.1),
                              form_.simple_value(c) / bounds_);
  point.u.setZero();
  for (Index i = 0; i < c.size(); ++i) {
    const bool is_absolute = form_.kinds[i] == RowKind::absolute;
    point.w[i] = form_.kinds[i] == RowKind::equal ? 0 : c[i];
    if (!is_absolute && form_.kinds[i] != RowKind::bounded) continue;
    const double margin = std::min(size_, (form_.upper[i] - form_.lower[i]) / 2);
    if (!is_absolute) point.w[i] = std::max(form_.lower[i] + margin, std::min(c[i], form_.upper[i] - margin));
    for (Bounds& side : sides_) {
      const double bound = side.sign < 0 ? form_.upper[i] : form_.lower[i];
      if (!std::isfinite(bound)) continue;
      side.slack[i] = is_absolute ? form_.l1[i] : std::max(margin, side.sign * (point.w[i] - bound));
      side.multiplier[i] = aim / side.slack[i] + (is_absolute ? std::max(0.0, -side.sign * c[i]) : 0);
    }
    (is_absolute ? point.w : point.u)[i] = sides_[0].multiplier[i] - sides_[1].multiplier[i];
  }
}

double CentralPath::complementarity() const {
  return (sides_[0].slack.dot(sides_[0].multiplier) + sides_[1].slack.dot(sides_[1].multiplier)) / bounds_;
}

// The difference of a row's multipliers moves by theta times its bounded variable's move, plus `drift`.
CentralPath::Change CentralPath::solve(const LinearSystem& system, const Vector& primal, const Vector& dual,
                                       const Vector& theta, const Vector& drift) const {
  Change change{{}, Vector(primal.size()), Vector(primal.size())};
  const auto answer_to = [&](const Vector& shortfall) {
    for (Index i = 0; i < primal.size(); ++i) {
      if (bounds_w(i)) {
        change.bounded[i] = (shortfall[i] - softness_ * drift[i]) / (1 + softness_ * theta[i]);
        change.u[i] = theta[i] * change.bounded[i] + drift[i];
      } else {
        change.bounded[i] = change.u[i] = (shortfall[i] - drift[i]) / (theta[i] + softness_);
      }
    }
  };
  answer_to(primal);
  change.z = system.solve(-dual - Vector(form_.rows.transpose() * change.u));
  answer_to(primal + Vector(form_.rows * change.z));
  return change;
}

// Iterative refinement, towards the equations without their softness and their proximal term.
void CentralPath::refine(const LinearSystem& system, const Vector& primal, const Vector& dual,
                         const Vector& theta, const Vector& drift, Change& change) const {
  constexpr int kMostRounds = 10;
  const Vector no_drift = Vector::Zero(primal.size());
  double before = HUGE_VAL;
  Change kept;
  for (int round = 0; round <= kMostRounds; ++round) {
    const Vector of_rows = form_.rows * change.z;
    const Vector dual_left =
        dual + Vector(form_.hessian * change.z) +
        Vector(form_.rows.transpose() * Vector(change.u + form_.l2.cwiseProduct(of_rows)));
    Vector primal_left = primal + of_rows;
    for (Index i = 0; i < primal.size(); ++i)
      primal_left[i] -= bounds_w(i) ? change.bounded[i] : theta[i] * change.u[i] + drift[i];
    const double left = std::hypot(dual_left.norm(), primal_left.norm());
    if (!(left < before)) {
      if (round > 0) change = std::move(kept);
      return;
    }
    if (left > std::exchange(before, left) / 2 || round == kMostRounds) return;
    const Change more = solve(system, primal_left, dual_left, theta, no_drift);
    kept = std::exchange(change, {change.z + more.z, change.u + more.u, change.bounded + more.bounded});
  }
}

CentralPath::Move CentralPath::newton(const LinearSystem& system, const Vector& primal, const Vector& dual,
                                      const Vector& theta, const std::array<Vector, 2>& aims) const {
  const Index rows = primal.size();
  Move move;
  for (int s = 0; s < 2; ++s)
    move.multipliers[s] = aims[s].cwiseQuotient(sides_[s].slack) - sides_[s].multiplier;
  const Vector drift = move.multipliers[0] - move.multipliers[1];
  static_cast<Change&>(move) = solve(system, primal, dual, theta, drift);
  if (refines()) refine(system, primal, dual, theta, drift, move);

  double fastest = 0;  // of the relative falls
  for (int s = 0; s < 2; ++s) {
    const Bounds& side = sides_[s];
    for (Index i = 0; i < rows; ++i) {
      if (side.multiplier[i] == 0) continue;
      const double fall = -side.sign * move.bounded[i] / side.slack[i];
      move.multipliers[s][i] += side.multiplier[i] * fall;
      fastest = std::max({fastest, fall, -move.multipliers[s][i] / side.multiplier[i]});
    }
  }
  move.room = 1 / fastest;
  return move;
}

CentralPath::State CentralPath::step(Iterate& point, LinearSystem& system) {
  constexpr double kFinalGap = 1e-13;      // of the objective
  constexpr double kFinalProduct = 1e-22;  // of the squared size, where the objective goes to 0
  constexpr double kShortStep = 0.01;
  constexpr double kMostShortSteps = 5;
  constexpr double kShareOfRoom = 0.995;
  constexpr double kLeastSoftness = 1e-16;
  const Index rows = form_.row_count();
  const double mu = complementarity();
  const Vector primal = Vector(form_.rows * point.z) - form_.offset - point.w;
  const Vector dual = form_.smooth_gradient(point.z) + Vector(form_.rows.transpose() * point.u);
  const Vector theta = sides_[0].multiplier.cwiseQuotient(sides_[0].slack) +
                       sides_[1].multiplier.cwiseQuotient(sides_[1].slack);
  std::array<Vector, 2> aims{Vector::Zero(rows), Vector::Zero(rows)};
  Move move;
  for (Stiffness stiffness{Vector(rows)};; softness_ = std::max(kLeastSoftness, softness_ / 1000)) {
    for (Index i = 0; i < rows; ++i)
      stiffness.weight[i] = bounds_w(i) ? theta[i] / (1 + softness_ * theta[i]) : 1 / (theta[i] + softness_);
    // If the set of minimisers is unbounded, this term keeps the path from following it to infinity.
    system.factor(stiffness,
                  refines() ? kRegularisation : std::clamp(0.01 * mu / (size_ * size_), 1e-13, 0.01),
                  refines());
    move = newton(system, primal, dual, theta, aims);
    // A regularised row leaves a residual, whose effect on the objective must stay well below the duality
    // gap.
    const Vector left = softness_ * move.u.cwiseAbs();
    const double worth = left.dot((point.u + move.u).cwiseAbs().cwiseMax(form_.l1));
    if (refines() || softness_ == kLeastSoftness || largest(left) <= kRounding * size_ ||
        !(worth > bounds_ * mu / 100))
      break;
  }
  const double reach = std::min(1.0, move.room);
  double predicted = 0;
  for (int s = 0; s < 2; ++s) {
    predicted += Vector(sides_[s].slack + reach * sides_[s].sign * move.bounded)
                     .dot(Vector(sides_[s].multiplier + reach * move.multipliers[s]));
  }
  const double centre = mu * std::min(1.0, std::pow(predicted / (bounds_ * mu), 3));
  for (int s = 0; s < 2; ++s) {
    for (Index i = 0; i < rows; ++i) {
      if (sides_[s].multiplier[i] > 0)
        aims[s][i] = centre - reach * sides_[s].sign * move.bounded[i] * move.multipliers[s][i];
    }
  }
  move = newton(system, primal, dual, theta, aims);
  if (!std::isfinite(move.z.sum() + move.u.sum())) return State::stuck;

  const double length = std::min(1.0, kShareOfRoom * move.room);
  point.z += length * move.z;
  for (Index i = 0; i < rows; ++i) {
    for (int s = 0; s < 2; ++s) {
      if (sides_[s].multiplier[i] == 0) continue;
      sides_[s].slack[i] += length * sides_[s].sign * move.bounded[i];
      sides_[s].multiplier[i] += length * move.multipliers[s][i];
    }
    (bounds_w(i) ? point.w : point.u)[i] += length * move.bounded[i];
    (bounds_w(i) ? point.u : point.w)[i] = sides_[0].multiplier[i] - sides_[1].multiplier[i];
  }

  const double gap = bounds_ * complementarity();
  const double objective = form_.smooth_size(point.z) + form_.simple_value(point.w);
  if (gap <= kFinalGap * objective + kFinalProduct * bounds_ * size_ * size_) return State::converged;
  short_steps_ = length < kShortStep ? short_steps_ + 1 : 0;
  return short_steps_ < kMostShortSteps ? State::going : State::stuck;
}

std::vector<std::span<double>> CentralPath::state() {
  std::vector<std::span<double>> arrays{{&size_, 1}, {&softness_, 1}, {&short_steps_, 1}};
  for (Bounds& side : sides_) {
    for (Vector* v : {&side.slack, &side.multiplier}) arrays.emplace_back(v->data(), v->size());
  }
  return arrays;
}

}  // namespace siadmm::solver::adaptive
