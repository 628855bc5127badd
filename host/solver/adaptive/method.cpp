#include "solver/adaptive/method.hpp"

#include <bit>

#include "solver/adaptive/certificates.hpp"

namespace siadmm::solver::adaptive {
namespace {

// In the standard form the Hessian's diagonal and the rows' lengths are 1, so these suit every problem.
constexpr double kWarmRho = 1e6;
constexpr double kWarmSigma = 1e-7;
constexpr double kColdSigma = 1e-2;
constexpr double kLargestSafeRho = 1e16;
constexpr double kLargestRho = 1e30;
constexpr double kLeastSigma = 1e-15;
constexpr double kLeastPreciseSigma = 1e-28;

}  // namespace

AdaptiveMethod::AdaptiveMethod(const StandardForm& form, double first_rho)
    : form_(form),
      meter_(form),
      system_(form),
      path_(form),
      point_{Vector::Zero(form.size()), Vector::Zero(form.row_count()), Vector::Zero(form.row_count())},
      before_path_(point_.z),
      rho_(first_rho) {}

bool AdaptiveMethod::advance(const GoesOn& goes_on) {
  switch (stage_) {
    case Stage::admm:
      take_admm_round();
      return true;
    case Stage::central_path:
      take_central_step();
      return true;
    case Stage::trial_polish:
    case Stage::polish:
      break;
  }
  return take_polish(goes_on);
}

void AdaptiveMethod::enter(Stage stage, double rho, double sigma) {
  stage_ = stage;
  rho_ = rho;
  sigma_ = sigma;
  iterations_in_stage_ = iterations_since_best_ = 0;
  best_ = HUGE_VAL;
}

void AdaptiveMethod::assess_step(const Iterate& before) {
  ++iterations_in_stage_;
  residuals_ = meter_.of(point_);
  const Vector z_move = point_.z - before.z;
  const double moved_before = moved_;
  moved_ = largest(z_move) == 0 ? 0 : largest(z_move) / meter_.size_of(point_.z);
  const double worst = std::max(residuals_.worst(), rounding());
  // Once the residuals are rounding, only the moves show that a badly conditioned z is still being refined.
  const bool is_refined =
      worst == rounding() && (best_ > rounding() || (moved_ > rounding() && moved_ < moved_before / 4));
  const bool is_better = worst < best_ / 2 || is_refined;
  iterations_since_best_ = is_better ? 0 : iterations_since_best_ + 1;
  if (is_better) best_ = worst;
  infeasibility_ = prove_infeasible(form_, point_.u - before.u);
  ray_ = find_ray(form_, z_move);
}

bool AdaptiveMethod::has_stalled() const {
  const double worst = residuals_.worst();
  if (worst <= rounding() && iterations_since_best_ >= 2) return true;
  if (stage_ == Stage::admm) return worst <= 10 * kNearlyRounding && iterations_since_best_ >= 100;
  return iterations_since_best_ >= (worst <= kNearlyRounding ? 10 : 100);
}

// Over-relaxed, as in Stellato and others, "OSQP: an operator splitting solver for quadratic programs".
void AdaptiveMethod::take_admm_round() {
  constexpr int kSteps = 20;
  constexpr int kStepsUnchanged = 5;
  constexpr double kRelaxation = 1.6;
  const Iterate before = point_;
  auto& [z, w, u] = point_;
  Stiffness stiffness{Vector(w.size())};
  for (Index i = 0; i < w.size(); ++i) stiffness.weight[i] = form_.kinds[i] == RowKind::free ? 0 : rho_;
  system_.factor(stiffness, sigma_);
  const Vector fixed = (stiffness.weight + form_.l2).cwiseProduct(form_.offset);
  Face face;
  Vector next_u;
  for (int step = 0; step < kSteps; ++step) {
    if (step == kSteps - kStepsUnchanged) face = face_of(form_, w);
    const Vector row_target = stiffness.weight.cwiseProduct(w) + fixed - u;
    z = system_.solve(form_.linear + sigma_ * z + Vector(form_.rows.transpose() * row_target));
    const Vector c = Vector(form_.rows * z) - form_.offset;
    const Vector beyond = (kRelaxation - 1) * (c - w).cwiseProduct(stiffness.weight) / rho_;
    resolve(form_, c, beyond, u, rho_, w, next_u);
    u.swap(next_u);
  }
  assess_step(before);
  adapt_rho();
  if (!form_.has_custom_rows) leave_admm(face_of(form_, w) == face);
}

// It balances the two residuals, ever less often so that ADMM is sure to converge.
void AdaptiveMethod::adapt_rho() {
  constexpr double kWorthFactoring = 3;
  if (iterations_in_stage_ > 16 && !std::has_single_bit(static_cast<std::uint64_t>(iterations_in_stage_)))
    return;
  const Vector c = Vector(form_.rows * point_.z) - form_.offset;
  const Vector gradient = form_.smooth_gradient(point_.z);
  const Vector of_multiplier = form_.rows.transpose() * point_.u;
  const double primal = (c - point_.w).norm() / std::max(c.norm(), point_.w.norm());
  // Where f is flat its gradient gives no scale, so C'u is compared with the sizes of its own terms.
  const double terms = form_.layout.refines_solves() ? absolute_column_sums(form_.rows, point_.u).norm()
                                                     : of_multiplier.norm();
  const double dual = (gradient + of_multiplier).norm() / std::max(gradient.norm(), terms);
  const double factor = std::clamp(std::sqrt(primal / dual), 0.1, 10.0);
  if (factor > kWorthFactoring || factor < 1 / kWorthFactoring) rho_ = std::clamp(rho_ * factor, 1e-6, 1e6);
}

void AdaptiveMethod::leave_admm(bool settled) {
  constexpr int kRoundsBeforeThePath = 3;
  constexpr int kRoundsWithoutIt = 10;
  if (!path_.applies()) {
    if (settled || iterations_in_stage_ >= kRoundsWithoutIt)
      enter(Stage::polish, std::max(1.0, 10 * rho_), 1e-4);
  } else if (settled) {
    enter(Stage::trial_polish, kWarmRho, kWarmSigma);
  } else if (iterations_in_stage_ >= kRoundsBeforeThePath) {
    enter_central_path();
  }
}

void AdaptiveMethod::enter_central_path() {
  before_path_ = point_.z;
  path_.start(point_, meter_.size_of(point_.z));
  moved_ = HUGE_VAL;
  residuals_ = {};
  enter(Stage::central_path, rho_, sigma_);
}

void AdaptiveMethod::take_central_step() {
  constexpr int kMostSteps = 100;
  constexpr double kNearlyFeasible = 1e-7;
  if (path_.step(point_, system_) == CentralPath::State::going && ++iterations_in_stage_ < kMostSteps) return;
  // Without a feasible point there is no path. Then the polish starts afresh, and its multiplier shows why.
  const bool converged = meter_.of(point_).worst() <= kNearlyFeasible;
  if (!converged) {
    point_.z = before_path_;
    point_.u.setZero();
  }
  const Vector u = point_.u;
  resolve(form_, Vector(form_.rows * point_.z) - form_.offset, Vector::Zero(u.size()), u, 1, point_.w,
          point_.u);
  enter(Stage::polish, converged ? kWarmRho : 1, converged ? kWarmSigma : kColdSigma);
}

bool AdaptiveMethod::take_polish(const GoesOn& goes_on) {
  constexpr int kStepsOfATrial = 8;
  constexpr int kMostSteps = 50;
  constexpr int kFewSteps = 4;
  constexpr double kExactStep = 1e-12;
  constexpr double kFastFall = 1e-3;
  const bool is_trial = stage_ == Stage::trial_polish;
  std::optional<Polished> polished =
      Polish{form_, meter_, system_, rho_, sigma_}(point_, is_trial ? kStepsOfATrial : kMostSteps, goes_on);
  if (!polished) return false;
  if (!polished->solved && is_trial) {
    enter_central_path();
    return true;
  }
  const Residuals earlier = iterations_in_stage_ == 0 ? Residuals() : residuals_;
  std::swap(point_, polished->point);
  assess_step(polished->point);
  if (!polished->solved) {
    rho_ = std::max(1.0, rho_ / 10);
    return true;
  }
  // A larger rho and a smaller sigma converge sooner, but make Newton's method harder and round more.
  const double growth = polished->newton_steps <= kFewSteps ? 100 : 4;
  // Rows that are nearly parallel need more, which does no harm for as long as the steps come out exact.
  const double most = residuals_.dual <= kExactStep && residuals_.primal > kNearlyRounding
                          ? kLargestRho
                          : std::max(rho_, kLargestSafeRho);
  const bool primal_lags = !form_.layout.refines_solves() || residuals_.primal > residuals_.dual;
  if (primal_lags && residuals_.primal > std::max(rounding(), kFastFall * earlier.primal))
    rho_ = std::min(most, rho_ * growth);
  if (residuals_.primal <= rounding() && residuals_.dual > rounding() && rho_ > kWarmRho) rho_ /= 10;
  if (form_.layout.is_precise && !form_.layout.refines_solves() && residuals_.worst() <= kNearlyRounding &&
      sigma_ > kLeastPreciseSigma) {
    sigma_ /= 100;  // the residuals no longer show the directions that sigma holds back
    iterations_since_best_ = 0;
  } else if (residuals_.dual > std::max(rounding(), kFastFall * earlier.dual) && sigma_ > kLeastSigma) {
    sigma_ = std::max(kLeastSigma, sigma_ / growth);
  }
  return true;
}

std::optional<bool> AdaptiveMethod::find_uniqueness() {
  return is_plainly_unique(form_) ? true : is_unique(form_, point_, meter_.size_of(point_.z), system_);
}

std::vector<std::span<double>> AdaptiveMethod::state() {
  saved_ = {static_cast<double>(stage_), static_cast<double>(iterations_in_stage_),
            static_cast<double>(iterations_since_best_)};
  std::vector<std::span<double>> arrays = path_.state();
  for (Vector* v : {&point_.z, &point_.w, &point_.u, &before_path_})
    arrays.emplace_back(v->data(), v->size());
  for (double* number :
       {&saved_.stage, &saved_.iterations_in_stage, &rho_, &sigma_, &moved_, &best_,
        &saved_.iterations_since_best, &residuals_.primal, &residuals_.dual, &residuals_.gap})
    arrays.emplace_back(number, 1);
  return arrays;
}

void AdaptiveMethod::restore_counters() {
  stage_ = static_cast<Stage>(static_cast<int>(saved_.stage));
  iterations_in_stage_ = static_cast<int>(saved_.iterations_in_stage);
  iterations_since_best_ = static_cast<int>(saved_.iterations_since_best);
}

}  // namespace siadmm::solver::adaptive
