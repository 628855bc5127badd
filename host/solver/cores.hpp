// How many threads a process should start.
#pragma once

#include <bitset>
#include <filesystem>
#include <span>

namespace siadmm::solver {

using CoreMask = std::bitset<4096>;

/// The cores that this process may run on, even if OpenMP has bound the calling thread to one of them.
CoreMask own_cores();

/// The least CPU quota, in cores, of this process's control group and its parents. Infinite if none has one.
double quota_of_cgroup(const std::filesystem::path& root = "/");

/// `on_node` has the mask of every rank on this machine, `own` among them. A core counts in equal shares for
/// all that may run on it, and so does the quota.
int cores_among(const CoreMask& own, std::span<const CoreMask> on_node, double quota);

/// OMP_NUM_THREADS, or else that many.
int threads_among(const CoreMask& own, std::span<const CoreMask> on_node, double quota);

/// What a process has of its machine, whatever number of threads it is asked to start.
struct Grant {
  int cores = 1;  // among ranks, the fewest that any has, so that all choose the same back end
  int ranks_on_node = 1;
  bool pins_device = false;  // if so, the ranks do not take the cards in turn
};

/// That of a process that works alone.
Grant own_grant();

}  // namespace siadmm::solver
