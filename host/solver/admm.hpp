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
  };

  /// t = M'(lambda - rho (N w - b)) + proximal v - linear, for the block v with coupling M and the other, w,
  /// with N.
  Array target_of(const Block& own, const Map& other_coupling, Array other);
  void fold_into_averages(double share);
  Snapshot pooled_snapshot();

  Workspace& workspace_;
  double rho_;
  double gamma_;
  bool y_is_prox_;
  bool pooled_;
  bool is_consensus_;
  Block x_;
  Block y_;
  Array b_;
  Array lambda_;
  Array next_y_;
};

}  // namespace siadmm::solver
