#include "runner/runner.hpp"

#include <sstream>
#include <thread>

#include "stopwatch.hpp"

namespace siadmm::runner {
namespace {

void carry_out(TaskQueue& queue, const Task& task, const Runner& runner) {
  constexpr double kWorkPerSave = 20;  // so that a large state costs at most a twentieth of the time
  std::unique_ptr<Work> work = runner.start(task);
  if (task.resumed) {
    std::istringstream saved(queue.load(task));
    work->resume(saved);
  }
  std::size_t saved_iterations = work->iterations_done();
  Stopwatch since_saved;
  double interval = task.checkpoint_seconds;
  const auto save = [&] {
    if (std::isinf(interval) || work->iterations_done() == saved_iterations) return;
    since_saved.lap();
    queue.save(task, [&](std::ostream& out) { work->save(out); });
    interval = std::max(task.checkpoint_seconds, kWorkPerSave * since_saved.lap());
    saved_iterations = work->iterations_done();
  };

  const bool finished = work->proceed([&](double fraction) {
    if (since_saved.seconds() >= interval) save();
    return queue.report(task, fraction) && (runner.ranks.leads() || runner.monitor(fraction));
  });
  if (!finished) save();
  std::ostringstream out;
  work->conclude(out);
  work.reset();
  queue.hand_in(task, std::move(out).str());
}

void work_through(TaskQueue& queue, const Runner& runner) {
  while (const std::optional<Task> task = queue.next()) carry_out(queue, *task, runner);
}

}  // namespace

std::vector<std::vector<std::string>> Runner::run(const std::vector<solver::Job>& jobs) const {
  if (!ranks.leads()) {
    work_through(*ranks.remote_queue(), *this);
    return {};
  }
  Coordinator coordinator(jobs, ranks.size(), checkpoints, checkpoint_seconds, monitor);
  if (ranks.size() == 1) {
    work_through(coordinator, *this);
  } else {
    const std::jthread own_share([&] {
      try {
        work_through(coordinator, *this);
      } catch (...) {
        coordinator.fail(std::current_exception());
      }
    });
    ranks.serve(&coordinator);
  }
  return coordinator.take_ranges();
}

}  // namespace siadmm::runner
