// Plain threads rather than OpenMP's, which end the process if one cannot start, and hang after a fork.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <future>
#include <vector>

namespace siadmm {

/// Lets the calling thread run on all of the process's cores. A new thread inherits the mask of its parent,
/// which OMP_PROC_BIND narrows to one core. It is defined in solver/cores.cpp.
void unbind_thread();

/// task(first) ... task(end - 1) on the threads, of which the caller's is one. An exception skips the tasks
/// that have not begun, and is thrown here. While the caller waits for the others, it calls `idle` now and
/// then.
inline void in_parallel(std::int64_t first, std::int64_t end, int threads,
                        const std::function<void(std::int64_t)>& task,
                        const std::function<void()>& idle = {}) {
  std::atomic<std::int64_t> next = first;
  const auto work = [&] {
    try {
      for (std::int64_t k = next++; k < end; k = next++) task(k);
    } catch (...) {
      next = end;
      throw;
    }
  };
  std::vector<std::future<void>> others;  // whose destructors wait
  others.reserve(threads);
  try {
    while (std::ssize(others) + 1 < std::min<std::int64_t>(threads, end - first)) {
      others.push_back(std::async(std::launch::async, [&] {
        unbind_thread();
        work();
      }));
    }
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads give the same results
  }
  work();
  for (std::future<void>& other : others) {
    while (idle && other.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) idle();
    other.get();
  }
}

/// How many of the threads it pays to start for this many multiplications.
inline int threads_for(double work, int threads) {
  constexpr double kWorthAThread = 1e6;
  return static_cast<int>(std::clamp(work / kWorthAThread, 1.0, static_cast<double>(threads)));
}

}  // namespace siadmm
