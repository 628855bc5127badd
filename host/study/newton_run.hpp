#pragma once

#include "solver/newton/newton.hpp"
#include "study/exact_run.hpp"

namespace siadmm::study {

/// By Newton's method, for the other losses. It takes few steps, so a checkpoint holds none: they are taken
/// again.
class NewtonRun final : public ExactRun {
 public:
  NewtonRun(const Job& job, const plan::Adaptive& method, plan::Range range, ObservationListener listener);

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations_done() const override { return newton_.iterations(); }
  void conclude(std::ostream& out) override;

 private:
  void write_state(std::ostream& out) override;
  void read_state(std::istream& in) override;

  double tol_;
  std::function<bool()> goes_on_;
  solver::newton::Newton newton_;
};

}  // namespace siadmm::study
