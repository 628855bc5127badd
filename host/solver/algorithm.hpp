#pragma once

#include "plan/plan.hpp"
#include "solver/sliced_loop.hpp"
#include "solver/workspace.hpp"

namespace siadmm::solver {

using plan::Iteration;

/// A batch between two iterations.
struct Snapshot {
  Array x;
  Array y;
  Array lambda;  // empty for a method without a multiplier
  Array x_estimate;
  Array y_estimate;
};

/// A method at work on a batch.
class Algorithm {
 public:
  virtual ~Algorithm() = default;

  /// Moves the iterates from 0, before the first iteration.
  virtual void start_from(Array /*x*/, Array /*y*/) {
    throw std::logic_error("this method has its own start");
  }

  /// Runs one iteration, whose samples follow the `drawn` of each stream. The state changes only when the
  /// iteration is finished, so it can be saved from the heartbeat and is intact if this returns false.
  virtual bool advance(const Iteration& iteration, std::array<std::uint64_t, 2> drawn,
                       const Heartbeat& heartbeat) = 0;

  /// What a checkpoint must hold.
  virtual std::vector<Array> state() = 0;

  /// Valid until the next advance. It holds none of the work arrays.
  virtual Snapshot snapshot() = 0;
};

}  // namespace siadmm::solver
