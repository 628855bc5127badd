#include "solver/driver.hpp"

namespace siadmm::solver {

bool Driver::run(const std::function<Iteration(const Position&)>& next, const Heartbeat& heartbeat) {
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

void Driver::show() {
  Snapshot now = algorithm.snapshot();
  if (has_own_start && position.iterations == 0) now = {now.x, now.y, now.lambda, now.x, now.y};
  for (Watcher* rule : rules) rule->queue(now);
  for (Watcher* watcher : watchers) watcher->queue(now);
  backend.wait();
  for (Watcher* rule : rules) rule->collect(position);
  for (Watcher* watcher : watchers) watcher->collect(position);
}

}  // namespace siadmm::solver
