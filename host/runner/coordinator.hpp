#pragma once

#include <algorithm>
#include <fstream>
#include <mutex>
#include <sstream>
#include <thread>
#include <utility>

#include "require.hpp"
#include "runner/background_writer.hpp"
#include "runner/checkpoints.hpp"
#include "runner/task.hpp"
#include "siadmm/error.hpp"

namespace siadmm::runner {

inline void write_checkpoint(const std::filesystem::path& path, const io::Content& bytes) try {
  io::write_file(path, bytes);
} catch (const MachineError& error) {
  throw MachineError(std::string(error.what()) + ". Make room, and run the same command with " +
                     spell_switch("resume"));
}

/// Cuts jobs into tasks, deals them out costliest first, and keeps what comes back. Any thread may call it.
class Coordinator final : public TaskQueue {
 public:
  Coordinator(const std::vector<solver::Job>& jobs, int workers, Checkpoints* checkpoints,
              double checkpoint_seconds, solver::Monitor monitor)
      : checkpoints_(checkpoints), monitor_(std::move(monitor)), ranges_(jobs.size()) {
    if (workers == 1) caller_ = std::this_thread::get_id();
    auto saved = checkpoints != nullptr ? checkpoints->saved : decltype(checkpoints->saved)();
    if (!saved.empty() && saved.rbegin()->first >= jobs.size())
      refuse_switch("resume", "the checkpoint holds a part of another study");
    for (const solver::Job& job : jobs) total_cost_ += job.cost(job.replications().count);
    // With several jobs, tasks of half a worker's share leave something to even out the end with.
    const double fair_cost =
        workers == 1 ? HUGE_VAL : total_cost_ / (jobs.size() == 1 ? workers : 2 * workers);
    for (std::size_t j = 0; j < jobs.size(); ++j) add_tasks(jobs[j], j, std::move(saved[j]), fair_cost);
    // A lone worker goes cheapest first, so that most cells are safe early on.
    std::ranges::stable_sort(entries_, {},
                             [&](const Entry& entry) { return workers == 1 ? entry.cost : -entry.cost; });
    number_tasks();
    for (Entry& entry : entries_)
      entry.task.checkpoint_seconds = checkpoints != nullptr ? checkpoint_seconds : HUGE_VAL;
    if (checkpoints == nullptr || workers == 1) return;
    writer_.emplace([this](const std::filesystem::path& path, const std::string& bytes) {
      try {
        write_checkpoint(path, [&](std::ostream& out) { out << bytes; });
      } catch (...) {
        fail(std::current_exception());
      }
    });
  }

  std::optional<Task> next() override {
    const std::scoped_lock lock(mutex_);
    if (stopping_ || dealt_ == entries_.size()) return {};
    return entries_[dealt_++].task;
  }

  std::string load(const Task& task) override {
    std::ifstream in(checkpoints_->path_of(task.job, task.range), std::ios::binary);
    return {std::istreambuf_iterator<char>(in), {}};
  }

  bool report(const Task& task, double fraction) override {
    const std::scoped_lock lock(mutex_);
    Entry& entry = entries_[task.number];
    spent_cost_ += entry.cost * (fraction - std::exchange(entry.fraction, fraction));
    tell_monitor_under_lock(fraction == 1);
    return !stopping_;
  }

  /// For the progress that other threads of a lone worker have reported.
  void tell_monitor() {
    const std::scoped_lock lock(mutex_);
    tell_monitor_under_lock(true);
  }

  /// Before any task is dealt. Returns their number.
  std::int64_t put_card_sharers_first() {
    const auto rest = std::ranges::stable_partition(entries_, &Entry::shares_card);
    number_tasks();
    return rest.begin() - entries_.begin();
  }

  void save(const Task& task, const io::Content& bytes) override {
    const std::filesystem::path path = checkpoints_->path_of(task.job, task.range);
    if (!writer_) return write_checkpoint(path, bytes);
    std::ostringstream out;
    bytes(out);
    writer_->add(path, std::move(out).str());
  }

  void hand_in(const Task& task, std::string bytes) override {
    std::istringstream head(bytes.substr(0, 64));
    const bool finished = read_header(head).finished;
    if (finished) {
      if (checkpoints_ != nullptr) save(task, [&](std::ostream& out) { out << bytes; });
      report(task, 1);
    }
    const std::scoped_lock lock(mutex_);
    stopping_ = stopping_ || !finished;
    ranges_[task.job].push_back(std::move(bytes));
  }

  /// Stops every worker. The first failure is thrown by take_ranges.
  void fail(std::exception_ptr failure) {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
    if (!failure_) failure_ = std::move(failure);
  }

  /// What was handed in of each job, or found finished.
  std::vector<std::vector<std::string>> take_ranges() {
    writer_.reset();
    if (failure_) std::rethrow_exception(failure_);
    return std::move(ranges_);
  }

 private:
  struct Entry {
    Task task;
    double cost;
    bool shares_card;
    double fraction = 0;
  };

  void number_tasks() {
    for (std::size_t k = 0; k < entries_.size(); ++k) entries_[k].task.number = k;
  }

  void tell_monitor_under_lock(bool may_be_over) {
    if (!monitor_ || (caller_ && *caller_ != std::this_thread::get_id())) return;
    // The sum's rounding must not keep the end from being 1.
    const bool is_over =
        may_be_over && std::ranges::count(entries_, 1, &Entry::fraction) == std::ssize(entries_);
    if (!monitor_(is_over ? 1 : std::min(1.0, spent_cost_ / total_cost_))) stopping_ = true;
  }

  // Saved ranges stay as they are, and the gaps between them are cut afresh for today's workers.
  void add_tasks(const solver::Job& job, std::size_t index, std::vector<RangeHeader> saved,
                 double fair_cost) {
    const auto add = [&](plan::Range range, bool resumed) {
      entries_.push_back(
          {{.job = index, .range = range, .resumed = resumed}, job.cost(range.count), job.may_share_card()});
    };
    std::uint64_t next = job.replications().first;
    const auto fill_up_to = [&](std::uint64_t end) {
      if (end < next)
        refuse_switch("resume", "the checkpoint holds parts that overlap, or belong to another study");
      const double pieces = std::max(1.0, std::round(job.cost(end - next) / fair_cost));
      for (const plan::Range range : job.split({next, end - next}, static_cast<std::uint64_t>(pieces)))
        add(range, false);
    };
    std::ranges::sort(saved, {}, [](const RangeHeader& header) { return header.range.first; });
    for (const auto& [range, finished, format] : saved) {
      fill_up_to(range.first);
      next = range.end();
      if (finished) {
        spent_cost_ += job.cost(range.count);
        ranges_[index].push_back(load({.job = index, .range = range}));
      } else {
        add(range, true);
      }
    }
    fill_up_to(job.replications().end());
  }

  std::mutex mutex_;
  Checkpoints* checkpoints_;
  solver::Monitor monitor_;
  std::optional<std::thread::id> caller_;  // of a lone worker, whose monitor is called on no other thread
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
