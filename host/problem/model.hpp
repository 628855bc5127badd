#pragma once

#include <memory>

#include "problem/constraint.hpp"
#include "problem/loss.hpp"
#include "problem/penalty.hpp"

namespace siadmm::problem {

/// A Problem that has been checked, with its constants. Copies share the heavy parts.
class Model {
 public:
  explicit Model(const Problem& problem);

  /// The same problem with another weight on its l1 penalty.
  Model with_l1(double weight) const;

  Problem::Family family() const { return family_; }
  const Loss& f() const { return *f_; }
  const Loss* g() const { return g_.get(); }                 // either this
  const Penalty* penalty() const { return penalty_.get(); }  // or this is null
  const Constraint& constraint() const { return *constraint_; }
  Field field(const std::string& key) const { return {origins_, key}; }

  Index x_size() const { return f_->dimension; }
  Index y_size() const { return constraint_->y.matrix.cols(); }
  Index longest() const { return std::max({x_size(), y_size(), constraint_->b.size()}); }

  /// Whether x and y are one vector, whose error is counted once.
  bool has_one_estimate() const { return penalty_ && constraint_->is_consensus(); }
  /// Tables are sampled around a full gradient, which leaves no noise at the solution.
  bool is_noise_free() const { return f_->is_table() && (!g_ || g_->is_table()); }
  bool is_quadratic() const { return f_->quadratic && (!g_ || g_->quadratic); }
  /// Problem::solution, which counts only beside a custom loss. Empty if there is none.
  const Vector& stated_solution() const { return stated_solution_; }

  /// A squared size of the estimates that is no cause for alarm, from the problem's data alone.
  double reach() const;

 private:
  Problem::Family family_;
  Origins origins_;
  std::shared_ptr<const Loss> f_;
  std::shared_ptr<const Loss> g_;
  std::shared_ptr<const Penalty> penalty_;
  std::shared_ptr<const Constraint> constraint_;
  Vector stated_solution_;
};

}  // namespace siadmm::problem
