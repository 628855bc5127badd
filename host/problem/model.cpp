#include "problem/model.hpp"
#include "problem/factor_cost.hpp"
#include "problem/sampled_rows.hpp"

namespace siadmm::problem {
namespace {

template <class Given>
concept SimpleBlock = requires(const Given& given, const Field& field) {
  make_penalty(given, 1, field);
};

/// Whether the extreme singular values of a matrix cost no more than a few factorisations of its own size.
bool is_cheap_to_summarise(const Operator& matrix) {
  constexpr double kMostCells = 0x1p28;  // the limit of a dense matrix in a file
  if (!matrix.is_sparse()) return true;
  return static_cast<double>(matrix.rows()) * static_cast<double>(matrix.cols()) <= kMostCells &&
         (!gram_fills_in(matrix) || std::min(matrix.rows(), matrix.cols()) <= 2000);
}

}  // namespace

Model::Model(const Problem& problem, bool is_agent)
    : stated_(std::make_shared<Statement>(problem, is_agent)),
      constants_(std::make_shared<std::optional<Constants>>()) {
  std::visit(
      [&]<class Given>(const Given& given) {
        if constexpr (SimpleBlock<Given>)
          penalty_ =
              std::make_shared<Penalty>(make_penalty(given, stated_->has_y ? y_size() : 0, field("g")));
      },
      problem.g);
  if (!stated_->has_y) penalty_ = std::make_shared<Penalty>(make_penalty(Box{{0}, {0}}, 1, field("g")));
  rows_ = std::make_shared<IndependentRows>(*stated_);
  one_estimate_ = penalty_ && stated_->is_consensus();
}

Model Model::with_penalty(Penalty penalty) const {
  Model other = *this;
  other.penalty_ = std::make_shared<Penalty>(std::move(penalty));
  return other;
}

Model Model::restated(Statement statement) const {
  Model other = for_use(use_);
  other.stated_ = std::make_shared<Statement>(std::move(statement));
  other.found_ = std::make_shared<Found>();
  return other;
}

Model Model::with_grams() const {
  Statement statement = *stated_;
  for (StatedLoss* loss : {&statement.f, statement.g ? &*statement.g : nullptr}) {
    if (loss == nullptr || !loss->is_table() || loss->matrix.form() != Operator::Form::dense) continue;
    if (loss->matrix.rows() >= loss->matrix.cols()) loss->matrix = loss->matrix.with_gram();
  }
  return restated(std::move(statement));
}

Model Model::unscaled() const {
  if (!scaling_) return *this;
  Model other = for_use(use_);
  other.stated_ = unscaled_;
  other.penalty_ = unscaled_penalty_;
  other.scaling_ = nullptr;
  return other;
}

Model Model::in_units(const Scaling& scaling) const {
  Model other = *this;
  other.stated_ = std::make_shared<Statement>(scaled(*stated_, scaling));
  if (penalty_) other.penalty_ = std::make_shared<Penalty>(penalty_->scaled(scaling.y));
  other.unscaled_penalty_ = penalty_;
  other.unscaled_ = stated_;
  other.scaling_ = std::make_shared<Scaling>(scaling);
  other.found_ = std::make_shared<Found>(
      Found{.seconds_to_solve = found_->seconds_to_solve, .scaling_for_rows = {}, .for_rows = {}});
  other.constants_ = std::make_shared<std::optional<Constants>>();
  return other;
}

Model Model::for_feasibility() const {
  const auto squared_length = [](Index size) {
    return StatedLoss{.dimension = size, .matrix = Operator::identity(size), .centre = Vector::Zero(size)};
  };
  Statement plain = in_own_units().statement;
  plain.f = squared_length(x_size());
  if (plain.g) plain.g = squared_length(y_size());
  plain.linear = plain.solution = Vector();
  Model other = for_use(Use::exact_steps);
  other.stated_ = std::make_shared<Statement>(std::move(plain));
  if (scaling_) other.penalty_ = unscaled_penalty_;
  other.scaling_ = nullptr;
  return other;
}

Model Model::with_losses(StatedLoss f, std::optional<StatedLoss> g) const {
  Statement changed = *stated_;
  changed.f = std::move(f);
  changed.g = std::move(g);
  Model other = for_exact_steps();
  other.stated_ = std::make_shared<Statement>(std::move(changed));
  other.scaling_ = nullptr;
  return other;
}

Model Model::for_exact_steps() const { return for_use(Use::exact_steps); }

Model Model::for_rows(bool scaled) const {
  if (use_ == Use::rows) return *this;
  std::shared_ptr<const Model>& kept = found_->for_rows[scaled ? 1 : 0];
  if (!kept) {
    Model made = (scaled ? in_units(scaling_for_rows()) : *this).for_use(Use::rows);
    made.found_ = nullptr;  // or it would keep itself alive
    kept = std::make_shared<Model>(std::move(made));
  }
  Model other = *kept;
  other.found_ = found_;
  (scaled ? other.unscaled_penalty_ : other.penalty_) = penalty_;
  if (scaled && penalty_) other.penalty_ = std::make_shared<Penalty>(penalty_->scaled(other.scaling_->y));
  return other;
}

const Scaling& Model::scaling_for_rows() const {
  if (!found_->scaling_for_rows) {
    Vector sizes = Vector::Zero(x_size() + y_size());
    sizes.head(x_size()) = sizes_for_steps(stated_->f);
    if (stated_->g) sizes.tail(y_size()) = sizes_for_steps(*stated_->g);
    found_->scaling_for_rows = find_scaling(*stated_, penalty(), sizes);
  }
  return *found_->scaling_for_rows;
}

std::optional<Model> Model::for_constants(bool scalar_p) const {
  const Statement& s = *stated_;
  const bool is_cheap = is_cheap_to_summarise(s.a) && is_cheap_to_summarise(s.b) &&
                        is_cheap_to_summarise(s.f.matrix) && (!s.g || is_cheap_to_summarise(s.g->matrix));
  if (!is_cheap) return {};
  return for_use(scalar_p ? Use::constants : Use::exact_steps);
}

Model Model::for_use(Use use) const {
  Model other = *this;
  other.use_ = use;
  other.constants_ = std::make_shared<std::optional<Constants>>();
  return other;
}

const Model::Constants& Model::constants() const {
  if (!constants_->has_value()) {
    const Statement& s = *stated_;
    const Operator a = dense_if_small(rows_->of(s.a));
    constants_->emplace(Constants{make_loss(s.f, use_),
                                  s.g ? make_loss(*s.g, use_) : Loss(),
                                  {use_ == Use::constants ? summarise_coupling(a)
                                   : use_ == Use::rows    ? bound_coupling(rows_->of(s.a))
                                                          : Coupling(a),
                                   Coupling(dense_if_small(rows_->of(s.b))), rows_->of(s.right_side),
                                   scaling_ ? Vector(rows_->of(scaling_->rows).cwiseInverse()) : Vector()}});
  }
  return constants_->value();
}

bool Model::has_sparse_matrix() const {
  return constraint().x.matrix.is_sparse() || constraint().y.matrix.is_sparse() ||
         f().quadratic->hessian.is_sparse() || (g() != nullptr && g()->quadratic->hessian.is_sparse());
}

bool Model::is_expensive_to_solve() const {
  constexpr Index kLargestCheap = 500;
  if (!can().is_quadratic || can_eliminate() || longest() <= kLargestCheap) return false;
  const Constraint& c = constraint();
  const bool x_step_is_dense = (f().quadratic->hessian + c.x.gram).form() == Operator::Form::dense;
  return x_step_is_dense || (!has_sparse_matrix() && (!c.y.gram.is_diagonal() || g() != nullptr));
}

double Model::seconds_to_solve() const {
  if (!found_->seconds_to_solve) found_->seconds_to_solve = seconds_by_factors(*stated_);
  return *found_->seconds_to_solve;
}

bool Model::suits_descent() const {
  const Statement& s = *stated_;
  if (!s.f.is_table() || !s.y_copies_x || s.has_linear_term() || !penalty_ || penalty_->is_custom() ||
      penalty_->kind != kernels::PenaltyKind::elastic_net)
    return false;
  return s.f.has_ridge() || penalty_->l1.minCoeff() > 0 || penalty_->l2.minCoeff() > 0;
}

bool Model::prefers_descent() const {
  return suits_descent() && (!can().is_quadratic || seconds_to_solve() > kBriefExactSolve);
}

double Model::objective(const Vector& x, const Vector& y, std::array<double, 2> costs) const {
  const auto value = [](const StatedLoss& loss, const Vector& v, double cost) {
    return loss.kind == StatedLoss::Kind::custom ? cost : loss.value(v);
  };
  const double losses =
      value(stated_->f, x, costs[0]) + (stated_->g ? value(*stated_->g, y, costs[1]) : penalty_->value(y));
  return stated_->has_linear_term() ? losses + stated_->linear.dot(x) : losses;
}

Vector Model::x_in_own_units(Vector x) const {
  if (one_estimate_) return y_in_own_units(std::move(x));
  if (scaling_ && x.size() > 0) x.array() *= scaling_->x.array();
  return x;
}

Vector Model::y_in_own_units(Vector y) const {
  const bool is_boxed = penalty_ && penalty_->lower.size() > 0;
  for (Index i = 0; scaling_ && i < y.size(); ++i) {  // a coordinate on a bound lands exactly on it
    y[i] = is_boxed && y[i] == penalty_->lower[i]   ? unscaled_penalty_->lower[i]
           : is_boxed && y[i] == penalty_->upper[i] ? unscaled_penalty_->upper[i]
                                                    : y[i] * scaling_->y[i];
  }
  return y;
}

check::Stated Model::in_own_units() const {
  return scaling_ ? check::Stated{*unscaled_, unscaled_penalty_.get()}
                  : check::Stated{*stated_, penalty_.get()};
}

check::Point Model::in_own_units(const check::Point& point) const {
  Vector lambda = Vector::Zero(stated_->a.rows());
  lambda(rows_->kept) = point.lambda;
  if (scaling_) lambda.array() *= scaling_->rows.array();
  return {x_in_own_units(point.x), y_in_own_units(point.y), std::move(lambda)};
}

// A block's size is the larger of two: that of its own term's minimiser, and the size that the constraint
// forces on it given the other block's.
double Model::typical_squared_size() const {
  Vector prox_at_zero = Vector::Zero(y_size());
  if (penalty_) penalty_->prox(prox_at_zero, Vector::Constant(y_size(), 1 / f().lipschitz));
  const double own_y = g() != nullptr ? g()->typical_squared_size : prox_at_zero.squaredNorm();
  const Constraint& c = constraint();
  const double own_x = f().typical_squared_size + (stated_->linear / f().weakest_curvature()).squaredNorm();
  const double x = std::max(own_x, (c.b.squaredNorm() + c.y.spectrum.max * own_y) / c.x.least_positive);
  const double y = std::max(own_y, (c.b.squaredNorm() + c.x.spectrum.max * own_x) / c.y.least_positive);
  return 1 + x + (has_one_estimate() ? 0 : y);
}

}  // namespace siadmm::problem
