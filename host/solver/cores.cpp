#include "solver/cores.hpp"

#include <omp.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <thread>
#include <vector>

#include "environment.hpp"
#include "kernels/control_groups.hpp"
#include "parallel.hpp"
#include "siadmm/backends.hpp"

namespace siadmm::solver {
namespace {

constexpr int kMostThreads = 1024;

using SystemMask = std::array<cpu_set_t, CoreMask().size() / CPU_SETSIZE>;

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

/// libgomp binds the first thread to the first of these places as it loads, before any of our code can read
/// the mask. Under the policy `primary`, all threads stay there.
CoreMask cores_of_openmp_places() {
  CoreMask mask;
  const omp_proc_bind_t policy = omp_get_proc_bind();
  if (policy != omp_proc_bind_true && policy != omp_proc_bind_close && policy != omp_proc_bind_spread)
    return mask;
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> cores(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, cores.data());
    for (const std::size_t core : cores) {
      if (core < mask.size()) mask.set(core);
    }
  }
  return mask;
}

double own_quota() {
  static const double kQuota = quota_of_cgroup();
  return kQuota;
}

}  // namespace

CoreMask own_cores() {
  if (const CoreMask places = cores_of_openmp_places(); places.any()) return places;
  SystemMask allowed{};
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
  for (const std::filesystem::path& group : kernels::control_groups("cpu", root))
    least = std::min(least, quota_in(group));
  return least;
}

int cores_among(const CoreMask& own, std::span<const CoreMask> on_node, double quota) {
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

int threads_among(const CoreMask& own, std::span<const CoreMask> on_node, double quota) {
  const int asked = number_in("OMP_NUM_THREADS");
  return asked > 0 ? std::min(asked, kMostThreads) : cores_among(own, on_node, quota);
}

Grant own_grant() {
  const CoreMask own = own_cores();
  return {.cores = cores_among(own, {&own, 1}, own_quota())};
}

}  // namespace siadmm::solver

namespace siadmm {

int available_cores() { return static_cast<int>(solver::own_cores().count()); }

int default_threads() {
  const solver::CoreMask own = solver::own_cores();
  return solver::threads_among(own, {&own, 1}, solver::own_quota());
}

void unbind_thread() {
  const solver::CoreMask places = solver::cores_of_openmp_places();
  if (places.none()) return;
  solver::SystemMask wanted{};
  for (std::size_t core = 0; core < places.size(); ++core) {
    if (places[core]) CPU_SET_S(core, sizeof(wanted), wanted.data());
  }
  sched_setaffinity(0, sizeof(wanted), wanted.data());  // a thread that stays bound gives the same results
}

}  // namespace siadmm
