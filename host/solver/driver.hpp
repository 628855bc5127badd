// The one loop that runs every batched method.
#pragma once

#include "solver/algorithm.hpp"

namespace siadmm::solver {

struct Position {
  std::size_t iterations = 0;
  std::array<std::uint64_t, 2> drawn{};  // by Side

  void pass(const Iteration& i) { *this = {iterations + 1, {drawn[0] + i.steps[0], drawn[1] + i.steps[1]}}; }
};

/// Is shown the batch between iterations, in two steps, so that one wait for the back end serves every
/// watcher.
class Watcher {
 public:
  virtual ~Watcher() = default;
  virtual void queue(const Snapshot& /*now*/) {}
  virtual void collect(const Position& /*position*/) {}
};

/// A run ends as soon as any of its rules is met.
class StoppingRule : public Watcher {
 public:
  /// Comes before any watcher, and also after the iterations that are not watched.
  virtual void after_iteration() {}
  virtual bool is_met(const Position& position) const = 0;
};

struct Driver {
  /// Returns false if the heartbeat interrupts it. `next` gives the iteration to take from a position.
  bool run(const std::function<Iteration(const Position&)>& next, const Heartbeat& heartbeat) {
    const auto is_over = [&] {
      return std::ranges::any_of(rules, [&](const StoppingRule* rule) { return rule->is_met(position); });
    };
    while (!is_over()) {
      const Iteration iteration = next(position);
      if (!algorithm.advance(iteration, position.drawn, heartbeat)) return false;
      position.pass(iteration);
      for (StoppingRule* rule : rules) rule->after_iteration();
      if (iteration.watched) show();
      if (!heartbeat(1)) return is_over();
    }
    return true;
  }

  /// Shows the batch as it stands to the rules, and then to the other watchers.
  void show() {
    Snapshot now = algorithm.snapshot();
    if (has_own_start && position.iterations == 0) now = {now.x, now.y, now.lambda, now.x, now.y};
    for (Watcher* rule : rules) rule->queue(now);
    for (Watcher* watcher : watchers) watcher->queue(now);
    backend.wait();
    for (Watcher* rule : rules) rule->collect(position);
    for (Watcher* watcher : watchers) watcher->collect(position);
  }

  kernels::Backend& backend;
  Algorithm& algorithm;
  std::vector<StoppingRule*> rules;
  std::vector<Watcher*> watchers = {};
  Position position = {};
  bool has_own_start = false;  // which is then the estimate until the first iteration has made one
};

}  // namespace siadmm::solver
