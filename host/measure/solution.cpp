// The yardstick for every error the program reports. It shares no code with the solver that it measures,
// apart from the prox.
#include "measure/solution.hpp"

#include <fmt/core.h>

namespace siadmm::measure {
namespace {

using problem::Constraint, problem::Coupling, problem::Loss, problem::Operator, problem::Penalty,
    problem::Quadratic;

/// Two strongly convex quadratics: eliminate x and y, and solve for the multiplier.
Solution eliminate(const Quadratic& f, const Quadratic& g, const Constraint& constraint) {
  const Operator& a = constraint.x.matrix;
  const Operator& b = constraint.y.matrix;
  const Operator f_inverse = f.hessian.inverse();
  const Operator g_inverse = g.hessian.inverse();
  const Operator schur = a * f_inverse * a.transposed() + b * g_inverse * b.transposed();
  const Vector shortfall = constraint.b - a * (f_inverse * f.linear) - b * (g_inverse * g.linear);
  const Vector lambda = schur.inverse() * shortfall;
  return {f_inverse * Vector(f.linear + a.transposed() * lambda),
          g_inverse * Vector(g.linear + b.transposed() * lambda), lambda};
}

/// Minimises one block plus rho |M v - goal|^2 / 2, with a proximal term if that is needed to do so exactly.
class ExactStep {
 public:
  ExactStep(const Loss* loss, const Penalty* penalty, const Coupling& coupling, double rho)
      : loss_(loss), penalty_(penalty), pull_(rho * coupling.matrix.transposed()) {
    const Index size = coupling.gram.rows();
    const bool definite = coupling.full_column_rank() || (loss != nullptr && loss->mu > 0);
    const bool is_prox =
        coupling.gram.form() == Operator::Form::scalar ||
        (coupling.gram.is_diagonal() && definite && penalty != nullptr && penalty->is_separable());
    if (loss != nullptr) {
      proximal_ = Operator::identity(size, definite ? 0 : 1e-3 * loss->lipschitz);
      inverse_ = (loss->quadratic->hessian + (rho * coupling.gram + proximal_)).inverse();
    } else {
      proximal_ = is_prox ? Operator::identity(size, 0) : linearising_q(coupling, rho);
      steps_ = (rho * coupling.gram + proximal_).inverse().diagonal_entries();
    }
  }

  Vector operator()(const Vector& v, const Vector& goal) const {
    Vector target = pull_ * goal;
    if (!proximal_.is_scalar(0)) target += proximal_ * v;
    if (loss_ != nullptr) return inverse_ * Vector(target + loss_->quadratic->linear);
    target.array() *= steps_.array();
    penalty_->prox(target, steps_);
    return target;
  }

 private:
  const Loss* loss_;
  const Penalty* penalty_;
  Operator pull_;
  Operator proximal_;
  Operator inverse_;
  Vector steps_;
};

/// Deterministic ADMM until it stops moving. Every so often rho is moved to balance its two residuals.
Solution iterate_to_rest(const Model& model) {
  constexpr double kAtRest = 2e-15;
  constexpr double kGoodEnough = 1e-10;
  constexpr int kRounds = 200;
  const Constraint& c = model.constraint();
  Solution s{Vector::Zero(model.x_size()), Vector::Zero(model.y_size()), Vector::Zero(c.b.size())};
  double rho = balanced_rho(model.f().mu, model.f().lipschitz, c.x);
  double best = HUGE_VAL;
  Vector ax = Vector::Zero(c.b.size());
  for (int round = 1; round <= kRounds; ++round) {
    const ExactStep y_step(model.g(), model.penalty(), c.y, rho);
    const ExactStep x_step(&model.f(), nullptr, c.x, rho);
    double infeasible = 0;
    double moved = 0;
    double unrest = 0;
    for (int k = 0; k < 100 + 20 * round; ++k) {
      const Vector pull = c.b + s.lambda / rho;
      Vector y = y_step(s.y, pull - ax);
      const Vector by = c.y.matrix * y;
      Vector x = x_step(s.x, pull - by);
      ax = c.x.matrix * x;
      s.lambda -= rho * (ax + by - c.b);
      const double x_weight = std::sqrt(c.x.spectrum.max);
      const double y_weight = std::sqrt(c.y.spectrum.max);
      infeasible = (ax + by - c.b).norm();
      moved = x_weight * (x - s.x).norm() + y_weight * (y - s.y).norm();
      const double size = x_weight * x.norm() + y_weight * y.norm() + s.lambda.norm() / rho;
      s.x.swap(x);
      s.y.swap(y);
      if (infeasible + moved <= kAtRest * size) return s;
      unrest = (infeasible + moved) / size;
    }
    if (unrest < kGoodEnough && unrest > best / 2 && (unrest >= best || unrest < 1e-13))
      return s;  // rounding
    best = std::min(best, unrest);
    if (round <= kRounds / 4 && unrest > kGoodEnough)
      rho *= std::clamp(std::sqrt(infeasible / moved), 0.5, 2.0);
  }
  if (best < kGoodEnough) return s;
  model.field("constraint")
      .refuse(fmt::format("seems infeasible, or the problem is too badly scaled: its exact solution stalled "
                          "at a relative residual of {:.1e}",
                          best));
}

bool can_eliminate(const Model& model) {
  return model.g() != nullptr && model.f().mu > 0 && model.g()->mu > 0;
}

}  // namespace

bool is_dear_to_solve(const Model& model) {
  constexpr Index kLargestCheap = 500;
  if (!model.is_quadratic() || can_eliminate(model) || model.longest() <= kLargestCheap) return false;
  const Constraint& c = model.constraint();
  const auto x_step_is_dense = (model.f().quadratic->hessian + c.x.gram).form() == Operator::Form::dense;
  return x_step_is_dense || !c.y.gram.is_diagonal() || model.g() != nullptr;
}

const Solution& Solutions::of(const Model& model) {
  const std::pair key{&model.f(), model.penalty()};
  return found_.contains(key) ? found_[key] : found_[key] = find_solution(model);
}

Solution find_solution(const Model& model) {
  if (!model.is_quadratic())
    return {model.stated_solution(), model.constraint().is_consensus() ? model.stated_solution() : Vector()};
  const Loss& f = model.f();
  const Loss* g = model.g();
  Solution s = can_eliminate(model) ? eliminate(*f.quadratic, *g->quadratic, model.constraint())
                                    : iterate_to_rest(model);
  if (g == nullptr && model.penalty()->makes_zeros()) {  // at weight 0 only rounding stands in their place
    s.y = (s.y.array().abs() <= 1e-13 * s.y.lpNorm<Eigen::Infinity>()).select(0, s.y);
  }
  if (model.has_one_estimate()) s.x = s.y;  // y has the exact zeros
  s.objective = f.value(s.x) + (g != nullptr ? g->value(s.y) : model.penalty()->value(s.y));
  return s;
}

}  // namespace siadmm::measure
