#include "problem/model.hpp"

#include <fmt/core.h>

namespace siadmm::problem {
namespace {

template <class Given>
concept SmoothBlock = requires(const Given& given, const Field& field) {
  make_loss(given, field);
};

Constraint make_constraint(const Problem& problem, Index x_size, const Loss* g, const Field& field) {
  Operator a = (field / "A").matrix(problem.A, x_size);
  if (a.cols() != x_size) {
    (field / "A").refuse(fmt::format("has {} columns, but x has {} coordinates", a.cols(), x_size));
  }
  Operator b = (field / "B").matrix(problem.B, a.rows());
  if (b.rows() != a.rows())
    (field / "B").refuse(fmt::format("has {} rows, but A has {}", b.rows(), a.rows()));
  if (g != nullptr && b.cols() != g->dimension) {
    (field / "B").refuse(fmt::format("has {} columns, but y has {} coordinates", b.cols(), g->dimension));
  }
  Vector right_side = (field / "b").vector(problem.b, a.rows());
  Constraint constraint{Coupling(std::move(a)), Coupling(std::move(b)), std::move(right_side)};
  if (constraint.x.spectrum.max == 0) (field / "A").refuse("is zero, so x is not constrained");
  if (constraint.y.spectrum.max == 0) (field / "B").refuse("is zero, so y is not constrained");
  if (!constraint.has_full_row_rank()) {
    field.refuse(
        "breaks a condition of the theory: [A B] must have full row rank. Remove the dependent rows");
  }
  return constraint;
}

}  // namespace

Model::Model(const Problem& problem) : family_(problem.family), origins_(problem.origins) {
  f_ = std::make_shared<Loss>(
      std::visit([&](const auto& given) { return make_loss(given, field("f")); }, problem.f));
  std::visit(
      [&]<class Given>(const Given& given) {
        if constexpr (SmoothBlock<Given>) g_ = std::make_shared<Loss>(make_loss(given, field("g")));
        constraint_ =
            std::make_shared<Constraint>(make_constraint(problem, x_size(), g_.get(), field("constraint")));
        if constexpr (!SmoothBlock<Given>)
          penalty_ = std::make_shared<Penalty>(make_penalty(given, y_size(), field("g")));
      },
      problem.g);
  if (!is_quadratic() && !problem.solution.empty())
    stated_solution_ = field("solution").vector(problem.solution, x_size());
}

Model Model::with_l1(double weight) const {
  Model other = *this;
  other.penalty_ = std::make_shared<Penalty>(make_penalty(L1{weight}, y_size(), field("g")));
  return other;
}

// Each block goes as far as its own term pulls it, or as far as the constraint and the other block drag it.
double Model::reach() const {
  Vector pulled = Vector::Zero(y_size());
  if (penalty_) penalty_->prox(pulled, Vector::Constant(y_size(), 1 / f_->lipschitz));
  const double own_y = g_ ? g_->reach : pulled.squaredNorm();
  const Constraint& c = *constraint_;
  const double x = std::max(f_->reach, (c.b.squaredNorm() + c.y.spectrum.max * own_y) / c.x.least_positive);
  const double y = std::max(own_y, (c.b.squaredNorm() + c.x.spectrum.max * f_->reach) / c.y.least_positive);
  return 1 + x + (has_one_estimate() ? 0 : y);
}

}  // namespace siadmm::problem
