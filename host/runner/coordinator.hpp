#pragma once

#include <mutex>

#include "runner/background_writer.hpp"
#include "runner/checkpoints.hpp"
#include "runner/task.hpp"

namespace siadmm::runner {

/// Cuts jobs into tasks, deals them out costliest first, and keeps what comes back. Any thread may call it.
class Coordinator final : public TaskQueue {
 public:
  Coordinator(const std::vector<solver::Job>& jobs, int workers, Checkpoints* checkpoints,
              double checkpoint_seconds, solver::Monitor monitor);

  std::optional<Task> next() override;
  std::string load(const Task& task) override;
  bool report(const Task& task, double fraction) override;
  void save(const Task& task, const io::Content& bytes) override;
  void hand_in(const Task& task, std::string bytes) override;

  /// Stops every worker. The first failure is thrown by take_ranges.
  void fail(std::exception_ptr failure);

  /// What was handed in of each job, or found finished.
  std::vector<std::vector<std::string>> take_ranges();

 private:
  struct Entry {
    Task task;
    double cost;
    double fraction = 0;
  };

  void add_tasks(const solver::Job& job, std::size_t index, std::vector<RangeHeader> saved, double fair_cost);

  std::mutex mutex_;
  Checkpoints* checkpoints_;
  solver::Monitor monitor_;
  std::vector<Entry> entries_;
  std::size_t dealt_ = 0;
  double total_cost_ = 0;
  double spent_cost_ = 0;
  bool stopping_ = false;
  std::exception_ptr failure_;
  std::vector<std::vector<std::string>> ranges_;
  std::optional<BackgroundWriter> writer_;  // with several workers; last, since it may call fail()
};

}  // namespace siadmm::runner
