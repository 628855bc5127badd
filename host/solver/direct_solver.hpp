#pragma once

#include <span>

#include "problem/check/optimality.hpp"
#include "solver/monitor.hpp"

namespace siadmm::solver {

using problem::check::Point, problem::check::Violation;

/// What a direct solve knows of its answer.
struct Accuracy {
  double primal_residual = 0;
  double dual_residual = 0;
  double objective_uncertainty = 0;  // relative
  double duality_gap = NAN;          // relative, if it is known
};

/// Each figure of the two that is larger. NaN counts as the largest.
inline Accuracy worse_of(const Accuracy& a, const Accuracy& b) {
  const auto worse = [&](double Accuracy::*figure) {
    return std::isnan(a.*figure) || a.*figure > b.*figure ? a.*figure : b.*figure;
  };
  return {worse(&Accuracy::primal_residual), worse(&Accuracy::dual_residual),
          worse(&Accuracy::objective_uncertainty), worse(&Accuracy::duality_gap)};
}

/// Solves one problem to a tolerance, in host memory and without samples.
class DirectSolver {
 public:
  virtual ~DirectSolver() = default;

  /// Goes on until the last check accepts a point, or more iterations would not help. Returns false if the
  /// monitor interrupts it. Throws InvalidInput on a proof that there is no answer.
  virtual bool proceed(const Monitor& monitor) = 0;

  virtual std::size_t iterations() const = 0;
  virtual bool is_accepted() const = 0;
  /// The best point so far, with a penalty's exact zeros.
  virtual Point answer() const = 0;
  virtual Accuracy accuracy() const = 0;
  /// Why the answer is not accepted.
  virtual std::optional<Violation> find_violation() = 0;

  struct Conclusion {
    std::optional<Point> solution;  // to rounding, if it was wanted and was reached
    std::optional<bool> unique;
  };
  /// Ends the work on an accepted answer, and may move it.
  virtual Conclusion conclude(bool wants_solution) = 0;

  /// What a checkpoint holds. A solver that saves nothing takes its iterations again.
  struct State {
    std::size_t iterations = 0;
    std::vector<std::span<double>> arrays = {};
  };
  virtual State state() { return {}; }
  /// After the arrays of its state have been written to.
  virtual void restore(std::size_t /*iterations*/) {}

  /// Is shown each iterate, if it is set.
  std::function<void(std::size_t iterations, const problem::Vector& x, const problem::Vector& y)> watcher;
};

}  // namespace siadmm::solver
