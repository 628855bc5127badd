#pragma once

#include <memory>

#include "problem/check/optimality.hpp"
#include "problem/constraint.hpp"
#include "problem/independent_rows.hpp"
#include "problem/loss.hpp"
#include "problem/scaling.hpp"

namespace siadmm::problem {

/// A Problem that has been checked. Its constants can take eigenvalues of large matrices, so they are
/// computed when f(), g() or constraint() is first called. Copies share the heavy parts.
class Model {
 public:
  explicit Model(const Problem& problem, bool is_agent = false);

  /// The same problem with another penalty.
  Model with_penalty(Penalty penalty) const;
  Model with_l1(double weight) const { return with_penalty(make_penalty(L1{weight}, y_size(), field("g"))); }
  /// The same problem, with what a pilot has added to its statement.
  Model restated(Statement statement) const;
  /// Each tall dense table holds its Gram matrix, so that the constants and the exact steps share it.
  Model with_grams() const;

  /// As it was before it was scaled.
  Model unscaled() const;

  /// The same problem in other units.
  Model in_units(const Scaling& scaling) const;
  /// The same constraint and penalty with |v|^2 for each loss, which has an answer if it is feasible.
  Model for_feasibility() const;
  /// The same constraint and penalty with other losses, in this model's units, for a method that draws no
  /// samples.
  Model with_losses(StatedLoss f, std::optional<StatedLoss> g) const;
  /// The same problem for a method that draws no samples, so that a sparse loss stays sparse.
  Model for_exact_steps() const;
  /// The same for the steps that remember slopes, which need no Gram matrix and no factors. The copies of a
  /// model share these forms of it, whatever their penalties' weights.
  Model for_rows(bool scaled) const;
  bool is_for_rows() const { return use_ == Use::rows; }
  const Scaling& scaling_for_rows() const;
  /// The same problem where only its constants are wanted, which spares the Gram matrices of wide ones. Empty
  /// if a sparse matrix is too large to be worth it. With `scalar_p`, A'A is not formed either.
  std::optional<Model> for_constants(bool scalar_p) const;

  const Statement& stated() const { return *stated_; }
  Problem::Family family() const { return stated_->family; }
  bool is_built_in() const { return family() != Problem::Family::general; }
  Field field(const std::string& key) const { return stated_->field(key); }
  const Penalty* penalty() const { return penalty_.get(); }  // null if g is a loss
  const IndependentRows& rows() const { return *rows_; }

  const Loss& f() const { return constants().f; }
  const Loss* g() const { return stated_->g ? &constants().g : nullptr; }
  const Constraint& constraint() const { return constants().constraint; }  // its independent rows

  Index x_size() const { return stated_->a.cols(); }
  Index y_size() const { return stated_->b.cols(); }
  Index longest() const { return std::max({x_size(), y_size(), stated_->a.rows()}); }

  /// Whether x and y are one vector, whose error is counted once.
  bool has_one_estimate() const { return one_estimate_; }
  /// Tables are sampled around a full gradient, which leaves no noise at the solution.
  bool has_only_tables() const { return stated_->f.is_table() && (!stated_->g || stated_->g->is_table()); }
  bool has_plain_losses() const { return stated_->f.is_plain() && (!stated_->g || stated_->g->is_plain()); }
  bool has_gaussian_features() const {
    return stated_->f.has_gaussian_features() && (!stated_->g || stated_->g->has_gaussian_features());
  }
  LossCapabilities can() const { return stated_->can(); }
  /// Whether the objective is known only by its samples, as a formula's is.
  bool has_sampled_objective() const { return can().has_values && !can().has_known_solution; }
  /// Whether both blocks are strongly convex quadratics, so that one linear system gives the solution.
  bool can_eliminate() const { return g() != nullptr && f().mu > 0 && g()->mu > 0; }
  bool has_sparse_matrix() const;  // among the constraint's and the Hessians
  /// Whether finding the solution takes many factorisations of a large dense matrix.
  bool is_expensive_to_solve() const;
  /// About how long the methods that factor matrices would take to solve it, on one core.
  double seconds_to_solve() const;
  /// Whether it is a table with x = y, whose ridge or elastic net holds every coordinate but an intercept.
  bool suits_descent() const;
  /// Whether coordinate descent is then the better way. A small quadratic is left to the adaptive method,
  /// which can tell whether its minimiser is unique.
  bool prefers_descent() const;
  /// Problem::solution, which counts only beside a custom loss. Empty if there is none.
  const Vector& stated_solution() const { return stated_->solution; }
  /// A custom loss counts with its entry of `costs`, for f and for g.
  double objective(const Vector& x, const Vector& y, std::array<double, 2> costs = {NAN, NAN}) const;

  /// A squared size of the estimates that is no cause for alarm, from the problem's data alone.
  double typical_squared_size() const;

  /// Null if the model is in the units of its Problem.
  const Scaling* scaling() const { return scaling_.get(); }
  Vector x_in_own_units(Vector x) const;
  Vector y_in_own_units(Vector y) const;

  /// What the last check reads.
  check::Stated in_own_units() const;
  /// The multiplier is of the independent rows, and comes back with one entry for each row.
  check::Point in_own_units(const check::Point& point) const;

 private:
  struct Constants {
    Loss f;
    Loss g;
    Constraint constraint;
  };

  /// What is found on demand, and kept.
  struct Found {
    std::optional<double> seconds_to_solve;
    std::optional<Scaling> scaling_for_rows;
    std::array<std::shared_ptr<const Model>, 2> for_rows;  // as it is, and scaled
  };

  const Constants& constants() const;
  Model for_use(Use use) const;

  std::shared_ptr<const Statement> stated_;
  std::shared_ptr<const Penalty> penalty_;
  std::shared_ptr<const IndependentRows> rows_;
  std::shared_ptr<const Scaling> scaling_;
  std::shared_ptr<const Penalty> unscaled_penalty_;
  std::shared_ptr<const Statement> unscaled_;
  std::shared_ptr<std::optional<Constants>> constants_;
  std::shared_ptr<Found> found_ = std::make_shared<Found>();
  bool one_estimate_ = false;
  Use use_ = Use::sampling;
};

}  // namespace siadmm::problem
