#pragma once

#include "solver/adaptive/attempt.hpp"

namespace siadmm::solver::adaptive {

/// Solves a problem to a tolerance. Where an attempt fails, it writes the problem another way and tries
/// again.
class Solver {
 public:
  Solver(const problem::Model& model, double tol, const plan::Adaptive& plan = {});

  /// Goes on from where it stands, and returns false if the monitor interrupts it. Throws InvalidInput on a
  /// proof that there is no answer.
  bool proceed(const std::function<bool(double fraction)>& monitor = {});
  /// From an accepted answer it goes on, unwatched, until rounding is all that is left. Returns whether it
  /// got there.
  bool proceed_to_rounding();

  /// The only attempt that a checkpoint holds. The others follow from it, and are run again.
  Attempt& first() { return *first_; }
  /// The attempt under way. At the end it is the accepted one, or else the one that came closest.
  Attempt& current() { return *current_; }
  std::size_t iterations() const { return std::max(spent_, current_->driver.position.iterations); }

 private:
  std::optional<problem::Layout> next_layout();
  void refuse_on_a_certificate() const;

  const problem::Model& model_;
  double first_rho_;
  std::vector<problem::Layout> untried_;
  std::shared_ptr<Attempt> first_;
  std::shared_ptr<Attempt> current_;
  std::size_t spent_ = 0;  // by the attempts that have ended
};

/// Why a problem was not solved, for a warning.
std::string explain_failure(const problem::Model& model, const std::optional<Violation>& violation);

}  // namespace siadmm::solver::adaptive
