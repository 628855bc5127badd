#pragma once

#include "runner/ranks.hpp"

namespace siadmm::runner {

/// A task under way, with whatever the study keeps of it.
class Work {
 public:
  virtual ~Work() = default;

  /// These two return false if the monitor interrupts them. The monitor may save the work. The first does
  /// ahead of time the part that writes what tasks share, so that tasks on one card can then proceed
  /// together.
  virtual bool set_up(const solver::Monitor& /*monitor*/) { return true; }
  virtual bool proceed(const solver::Monitor& monitor) = 0;
  virtual std::size_t iterations_done() const = 0;
  /// These three read and write the bytes of saved_range.hpp. The work cannot go on after the last.
  virtual void resume(std::istream& in) = 0;
  virtual void save(std::ostream& out) = 0;
  virtual void conclude(std::ostream& out) = 0;
};

struct Runner {
  /// Every rank calls this with the same jobs. Rank 0 gets the concluded ranges of each, and the others
  /// nothing.
  std::vector<std::vector<std::string>> run(const std::vector<solver::Job>& jobs) const;

  Ranks& ranks;
  Checkpoints* checkpoints;  // on rank 0, if work is to be saved
  double checkpoint_seconds;
  std::function<std::unique_ptr<Work>(const Task&)> start;
  solver::Monitor monitor;  // on rank 0 it is told of all the work, and elsewhere of the task at hand
};

}  // namespace siadmm::runner
