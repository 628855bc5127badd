#include "solver/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <thread>

#include "environment.hpp"
#include "siadmm/backends.hpp"

namespace siadmm::solver {
namespace {

/// Version 2 keeps "quota period" in one file, and version 1 in two. No limit is "max", or -1.
double quota_in(const std::filesystem::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : HUGE_VAL;
}

}  // namespace

CoreMask own_cores() {
  std::array<cpu_set_t, CoreMask().size() / CPU_SETSIZE> allowed{};
  const bool known = sched_getaffinity(0, sizeof(allowed), allowed.data()) == 0;
  CoreMask mask;
  for (std::size_t core = 0; core < mask.size(); ++core) {
    mask[core] = known ? CPU_ISSET_S(core, sizeof(allowed), allowed.data())
                       : core < std::max(1U, std::thread::hardware_concurrency());
  }
  return mask;
}

double quota_of_cgroup(const std::filesystem::path& root) {
  double least = HUGE_VAL;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos) continue;
    std::filesystem::path group = root / "sys/fs/cgroup" / controllers;
    least = std::min(least, quota_in(group));
    for (const std::filesystem::path& part : std::filesystem::path(path).relative_path())
      least = std::min(least, quota_in(group /= part));
  }
  return least;
}

int threads_among(const CoreMask& own, std::span<const CoreMask> on_node, double quota) {
  constexpr int kMostThreads = 1024;
  if (const int asked = number_in("OMP_NUM_THREADS"); asked > 0) return std::min(asked, kMostThreads);
  double share = 0;
  for (std::size_t core = 0; core < own.size(); ++core) {
    if (own[core])
      share += 1 / static_cast<double>(
                       std::ranges::count_if(on_node, [&](const CoreMask& mask) { return mask[core]; }));
  }
  share = std::min(share, std::ceil(quota) / static_cast<double>(on_node.size()));
  if (const int granted = number_in("SLURM_CPUS_PER_TASK"); granted > 0)
    share = std::min<double>(share, granted);
  return std::clamp(static_cast<int>(share + 1e-9), 1, kMostThreads);
}

}  // namespace siadmm::solver

namespace siadmm {

int available_cores() { return static_cast<int>(solver::own_cores().count()); }

int default_threads() {
  static const double kQuota = solver::quota_of_cgroup();
  const solver::CoreMask own = solver::own_cores();
  return solver::threads_among(own, {&own, 1}, kQuota);
}

}  // namespace siadmm
