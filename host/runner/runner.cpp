#include "runner/runner.hpp"

#include <sstream>
#include <thread>

#include "parallel.hpp"
#include "stopwatch.hpp"

namespace siadmm::runner {
namespace {

/// `turn` is locked, except while the work proceeds.
void carry_out(TaskQueue& queue, const Task& task, const Runner& runner, std::mutex& turn) {
  constexpr double kWorkPerSave = 20;  // so that a large state costs at most a twentieth of the time
  std::unique_lock lock(turn);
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

  const solver::Monitor monitor = [&](double fraction) {
    if (since_saved.seconds() >= interval) save();
    return queue.report(task, fraction) && (runner.ranks.leads() || runner.monitor(fraction));
  };
  const bool is_set_up = work->set_up(monitor);
  lock.unlock();
  const bool finished = is_set_up && work->proceed(monitor);
  if (!finished) save();
  lock.lock();
  std::ostringstream out;
  work->conclude(out);
  work.reset();
  queue.hand_in(task, std::move(out).str());
}

void work_through(TaskQueue& queue, const Runner& runner) {
  std::mutex turn;
  while (const std::optional<Task> task = queue.next()) carry_out(queue, *task, runner, turn);
}

/// Each thread has its own stream on the card, so their kernels run side by side.
void share_card(Coordinator& coordinator, const solver::CardSharing& sharing, const Runner& runner) {
  std::mutex turn;
  const auto take_task = [&](std::int64_t /*number*/) {
    if (const std::optional<Task> task = coordinator.next()) carry_out(coordinator, *task, runner, turn);
  };
  in_parallel(0, coordinator.put_card_sharers_first(), sharing.threads, take_task,
              [&] { coordinator.tell_monitor(); });
  coordinator.tell_monitor();
}

}  // namespace

std::vector<std::vector<std::string>> Runner::run(const std::vector<solver::Job>& jobs) const {
  if (!ranks.leads()) {
    work_through(*ranks.remote_queue(), *this);
    return {};
  }
  Coordinator coordinator(jobs, ranks.size(), checkpoints, checkpoint_seconds, monitor);
  if (ranks.size() == 1) {
    if (const auto sharing = solver::card_sharing(jobs)) share_card(coordinator, *sharing, *this);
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
