#pragma once

namespace siadmm::solver {

/// What a process has of its machine, whatever number of threads it is asked to start.
struct Grant {
  int cores = 1;  // among ranks, the fewest that any has, so that all choose the same back end
  int ranks_on_node = 1;
};

/// That of a process that works alone.
Grant own_grant();

}  // namespace siadmm::solver
