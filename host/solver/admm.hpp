#pragma once

#include "solver/algorithm.hpp"
#include "solver/subproblem.hpp"

namespace siadmm::solver {

struct AdmmParameters {
  double rho = 1;
  double gamma = 1;
  problem::Operator p;
  problem::Operator q;
  bool averaged = false;
  bool y_is_prox = false;
  bool pooled = false;
  problem::Vector linear = {};  // of the objective, in x
  bool is_linearised = false;   // as in BlockPlan, for x
  bool x_takes_prox = false;    // where y copies x, whether the estimate of x is that of y
};

/// The outer loop of SI-ADMM, and of exact ADMM, which differs only in its subproblems.
class Admm final : public Algorithm {
 public:
  Admm(Workspace& workspace, const Constraint& constraint, const AdmmParameters& parameters,
       std::unique_ptr<Subproblem> x_step, std::unique_ptr<Subproblem> y_step);

  void start_from(Array x, Array y) override;
  bool advance(const Iteration& iteration, std::array<std::uint64_t, 2> drawn,
               const Heartbeat& heartbeat) override;
  std::vector<Array> state() override;
  Snapshot snapshot() override;

 private:
  struct Block {
    Map coupling;  // A or B
    Map proximal;  // P or Q
    std::unique_ptr<Subproblem> step;
    Array value;
    Array linear = {};
    Array average = {};
    Array coupled = {};  // coupling * value, which is kept if the block is linearised

    Product times(double scale, Array v) const {
      return coupled.empty() ? Product(scale, coupling, v) : Product(scale, coupled);
    }
  };

  /// t = M'(lambda - rho (N w - b)) + proximal v - linear, for the block v with coupling M and the other, w,
  /// with N. A linearised block's own M v joins N w.
  Array target_of(const Block& own, const Block& other, Array other_value);
  /// x, with the coordinates that y copies taken from y.
  Array with_coordinates_of(Array y, Array x);
  void fold_into_averages(double share);
  Snapshot pooled_snapshot();

  Workspace& workspace_;
  double rho_;
  double gamma_;
  bool y_is_prox_;
  bool pooled_;
  bool is_consensus_;
  bool x_takes_prox_;
  Block x_;
  Block y_;
  Array b_;
  Array lambda_;
  Array next_y_;
  Array x_estimate_;  // only where x takes the prox, and has an intercept
};

}  // namespace siadmm::solver
