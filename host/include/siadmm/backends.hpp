#pragma once

#include <string>
#include <vector>

#include "siadmm/export.hpp"

namespace siadmm {

struct DeviceInfo {
  std::string description = {};
  double free_bytes = 0;
};

struct BackendInfo {
  std::string name = {};
  std::vector<DeviceInfo> devices = {};  ///< None if it is not available,
  std::string reason = {};               ///< and then why, and what to do.
};

/// Every back end, present or not, fastest first.
SIADMM_API std::vector<BackendInfo> backends();

/// The cores that this process may run on.
SIADMM_API int available_cores();

/// OMP_NUM_THREADS, or else those cores, within SLURM_CPUS_PER_TASK and the control group's quota.
SIADMM_API int default_threads();

}  // namespace siadmm
