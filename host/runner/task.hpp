#pragma once

#include <optional>

#include "io/atomic_file.hpp"
#include "solver/range_solver.hpp"

namespace siadmm::runner {

/// One range of one job.
struct Task {
  std::uint64_t number = 0;
  std::uint64_t job = 0;
  plan::Range range;
  bool resumed = false;
  double checkpoint_seconds = HUGE_VAL;  // infinite if nothing is saved
};

/// Where a worker gets its tasks and hands in its work: the coordinator itself, or the way to it on rank 0.
/// Work travels as the bytes of saved_range.hpp.
class TaskQueue {
 public:
  virtual ~TaskQueue() = default;

  virtual std::optional<Task> next() = 0;
  virtual std::string load(const Task& task) = 0;
  /// Returns whether to go on.
  virtual bool report(const Task& task, double fraction) = 0;
  virtual void save(const Task& task, const io::Content& bytes) = 0;
  /// A range that is not finished interrupts everyone.
  virtual void hand_in(const Task& task, std::string bytes) = 0;
};

}  // namespace siadmm::runner
