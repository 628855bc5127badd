#pragma once

#include <map>
#include <numbers>

#include "plan/plan.hpp"
#include "plan/theory.hpp"

namespace siadmm::measure {

using kernels::Index, kernels::Side, plan::BlockPlan;
using plan::Iteration;
inline constexpr double kLongestProduct = 1e7;
/// log(exp(a) + exp(b))
inline double log_add(double a, double b) {
  const double larger = std::max(a, b);
  return larger == -HUGE_VAL ? larger : larger + std::log1p(std::exp(std::min(a, b) - larger));
}

/// What one inner loop contributes, from the true constants of its subproblem and the step that really ran.
struct LoopTerms {
  LoopTerms(const problem::Loss& loss, const BlockPlan& block) : c(loss.mu + block.h_spectrum.min) {
    const double gain = block.rule.gain;
    const auto [m, floor] = plan::moment_and_floor(loss, c, loss.lipschitz + block.h_spectrum.max, gain);
    k = floor;
    if (!(2 * c * gain > 1 && k <= kLongestProduct)) return;
    double log_a = 0;
    double log_b = -HUGE_VAL;
    for (Index i = 1; i < static_cast<Index>(k); ++i) {
      const double step = gain / static_cast<double>(i);
      const double log_factor = std::log1p(step * (m * step - 2 * c));
      log_a += log_factor;
      log_b = log_add(log_b + log_factor, 2 * std::log(step));
    }
    log_start = std::log(k) + log_a;
    log_noise =
        log_add(std::log(gain * gain / (2 * c * gain - 1 - gain * gain * m / k)), std::log(k) + log_b);
  }

  bool known() const { return !std::isnan(log_noise); }

  /// The logarithms of the paper's C_{1,1} and C_{1,2}, where a squared norm is split into `pieces` terms.
  double log_constant(const problem::Loss& loss, double pieces, double solution_squared) const {
    return log_noise + std::log(pieces * 2 * loss.v1 * solution_squared + loss.v2);
  }
  double log_slope(const problem::Loss& loss, double pieces, double least_weight, double delta) const {
    return std::log(pieces / least_weight) + log_add(log_noise + std::log(2 * loss.v1 / (1 + delta)),
                                                     log_start + std::log(1 + 1 / (1 + delta)));
  }

  double c;
  double k = 0;
  double log_start = NAN;  // K a
  double log_noise = NAN;  // gamma^2 / (2 c gamma - 1 - gamma^2 M / K) + K b
};

/// The paper's bound on the mean error: Corollary 2 for one stochastic block, Lemma 3 for two. It holds for
/// harmonic steps, and is very loose. Its constants overflow a double, so they are kept as logarithms.
class ErrorBound {
 public:
  /// Empty where the theory gives no bound.
  static std::optional<ErrorBound> of(const problem::Model& model, const plan::Splitting& splitting,
                                      double x_solution_squared, double y_solution_squared) {
    const problem::Loss& f = model.f();
    const problem::Loss* g = model.g();
    const problem::Spectrum p_hat = splitting.block(Side::x).h_spectrum;
    if (!splitting.delta || !p_hat.positive_definite() || f.gaussian() == nullptr ||
        !model.has_plain_losses())
      return {};
    const LoopTerms x(f, splitting.block(Side::x));
    if (!x.known()) return {};
    const problem::Constraint& constraint = model.constraint();
    const double rho_gamma = splitting.rho * splitting.gamma;
    const double a_squared = constraint.x.spectrum.max;

    ErrorBound bound;
    bound.delta_ = *splitting.delta;
    bound.floors_[0] = x.k;
    bound.least_weight_ = p_hat.min;
    if (g == nullptr) {
      const double weight = std::log(p_hat.max + rho_gamma * a_squared);
      bound.x_ = {weight + x.log_constant(f, 2, x_solution_squared),
                  weight + x.log_slope(f, 2, p_hat.min, bound.delta_)};
      return bound;
    }

    const problem::Spectrum q = splitting.block(Side::y).proximal.spectrum();
    const LoopTerms y(*g, splitting.block(Side::y));
    if (g->gaussian() == nullptr || !q.positive_definite() || !y.known()) return {};
    // How far an error in y moves the x step's solution, squared.
    const double leak = std::pow(splitting.rho / x.c, 2) *
                        (constraint.x.matrix.transposed() * constraint.y.matrix).gram().spectrum().max;
    const double x_weight = 2 * p_hat.max + 4 * rho_gamma * a_squared;
    const double y_weight = leak * x_weight + q.max + 2 * rho_gamma * constraint.y.spectrum.max;
    const double through_x =
        std::log(3 * leak * x_weight) + log_add(x.log_noise + std::log(2 * f.v1), x.log_start);
    const Zeta own_y{y.log_constant(*g, 2, y_solution_squared), y.log_slope(*g, 2, q.min, bound.delta_)};
    bound.two_blocks_ = true;
    bound.x_ = {std::log(x_weight) + x.log_constant(f, 3, x_solution_squared),
                std::log(x_weight) + x.log_slope(f, 3, p_hat.min, bound.delta_)};
    bound.y_ = {std::log(y_weight) + own_y.first, std::log(y_weight) + own_y.second};
    bound.xy_ = {through_x + own_y.first, through_x + own_y.second};
    bound.floors_[1] = y.k;
    bound.least_weight_ = std::min(p_hat.min, q.min);
    return bound;
  }

  /// log10 of the bound after an iteration, given the mean G-norm error before it, as the paper plots it.
  /// Empty if an inner loop was shorter than the theory's K.
  std::optional<double> log10_after(const Iteration& iteration, double g_norm_error_before) const {
    const auto t_x = static_cast<double>(iteration.steps[0] + 1);
    const auto t_y = static_cast<double>(iteration.steps[1] + 1);
    if (t_x < floors_[0] || t_y < floors_[1] || !std::isfinite(g_norm_error_before)) return {};
    const double log_before = std::log(g_norm_error_before);
    const auto share = [&](Zeta zeta, double t) {
      return log_add(zeta.first, zeta.second + log_before) - std::log(t);
    };
    const double inexact = log_add(share(x_, t_x), log_add(share(y_, t_y), share(xy_, t_x * t_y)));
    const double exact = log_before - std::log1p(delta_);
    // The best R in (1 + R) inexact + (1 + 1/R) exact gives (sqrt(inexact) + sqrt(exact))^2.
    return (2 * log_add(inexact / 2, exact / 2) - std::log(least_weight_)) / std::numbers::ln10;
  }

  std::map<std::string, double> log10_constants() const {
    std::map<std::string, double> constants;
    const auto add = [&](const std::string& suffix, Zeta zeta) {
      constants["log10_zeta1" + suffix] = zeta.first / std::numbers::ln10;
      constants["log10_zeta2" + suffix] = zeta.second / std::numbers::ln10;
    };
    add(two_blocks_ ? "_x" : "", x_);
    if (two_blocks_) {
      add("_y", y_);
      add("_xy", xy_);
    }
    return constants;
  }

 private:
  /// The logarithms of zeta_1 and zeta_2, which bound an error by zeta_1 + zeta_2 |u - u*|_G^2.
  struct Zeta {
    double first = -HUGE_VAL;
    double second = -HUGE_VAL;
  };

  bool two_blocks_ = false;
  Zeta x_;
  Zeta y_;
  Zeta xy_;
  std::array<double, 2> floors_{};
  double delta_ = 0;
  double least_weight_ = 0;  // of x and y in the G-norm
};

}  // namespace siadmm::measure
