#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

namespace siadmm::fitting {

/// task(first) ... task(end - 1) on the threads, of which the caller's is one. An exception skips the tasks
/// that have not begun, and is thrown here. While the caller waits for the others, it calls `idle` now and
/// then.
void in_parallel(std::int64_t first, std::int64_t end, int threads,
                 const std::function<void(std::int64_t)>& task, const std::function<void()>& idle = {});

/// How many of the threads it pays to start for this many multiplications.
inline int threads_for(double work, int threads) {
  constexpr double kWorthAThread = 1e6;
  return static_cast<int>(std::clamp(work / kWorthAThread, 1.0, static_cast<double>(threads)));
}

}  // namespace siadmm::fitting
