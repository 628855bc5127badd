#pragma once

#include "plan/methods/adaptive.hpp"
#include "solver/adaptive/attempt.hpp"

namespace siadmm::solver::adaptive {

/// The adaptive method, for quadratic losses. Where an attempt fails, it writes the problem another way and
/// tries again.
class Solver final : public DirectSolver {
 public:
  Solver(const problem::Model& model, double tol, const plan::Adaptive& plan = {});

  bool proceed(const Monitor& monitor) override;
  std::size_t iterations() const override { return std::max(spent_, current_->iterations); }
  bool is_accepted() const override { return current_->is_accepted(); }
  Point answer() const override;
  Accuracy accuracy() const override;
  std::optional<Violation> find_violation() override { return current_->find_violation(); }
  Conclusion conclude(bool wants_solution) override;
  /// That of the first attempt. The others follow from it, and are run again.
  State state() override { return {first_->iterations, first_->method.state()}; }
  void restore(std::size_t iterations) override;

  /// The attempt under way. At the end it is the accepted one, or else the one that came closest.
  Attempt& current() { return *current_; }

 private:
  std::optional<problem::Layout> next_layout();
  void refuse_on_a_certificate() const;
  /// From an accepted answer it goes on until rounding is all that is left. Returns whether it got there.
  bool proceed_to_rounding();

  const problem::Model& model_;
  plan::Adaptive plan_;
  std::vector<problem::Layout> untried_;
  std::shared_ptr<Attempt> first_;
  std::shared_ptr<Attempt> current_;
  std::size_t spent_ = 0;  // by the attempts that have ended
};

/// A ray along which the objective falls makes a problem unbounded only if it has a feasible point.
void refuse_ray_if_feasible(const problem::Model& model, const std::string& cause);

}  // namespace siadmm::solver::adaptive
