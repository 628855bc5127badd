// A grid of LASSO studies, which can be stopped and started again: give it a folder for its checkpoints.
// Under mpirun the ranks share the cells.
#include <iostream>
#include <siadmm/siadmm.hpp>

int main(int argc, char** argv) {
  siadmm::Cluster cluster;
  const siadmm::Execution execution{
      .checkpoints = argc > 1 ? argv[1] : "", .resume = argc > 1, .cluster = &cluster};
  const siadmm::SweepResult done =
      siadmm::sweep({.n = {20, 200}, .l1 = {0.01, 0.1, 1}}, {.samples = 50'000}, execution);
  if (!cluster.leads()) return 0;
  for (const siadmm::SweepCell& cell : done.cells) {
    if (cell.result)
      std::cout << "n " << cell.n << ", l1 " << cell.l1 << ": mean error "
                << cell.result->trajectory.back().error.mean << '\n';
  }
  return done.status == siadmm::Status::ok ? 0 : 1;
}
