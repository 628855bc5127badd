// The same run on every back end present.
#include <iostream>
#include <siadmm/siadmm.hpp>

int main() {
  const siadmm::Comparison comparison =
      siadmm::compare(siadmm::lasso({.n = 50}), {.outer = 10}, {.reps = {4, 32}});
  for (const siadmm::Trial& trial : comparison.trials) {
    std::cout << trial.backend << ", " << trial.reps << " replications: " << trial.speed_up
              << " times as fast, and differs by " << trial.difference << '\n';
  }
  return comparison.agree ? 0 : 1;
}
