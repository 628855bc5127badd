#pragma once

#include <cstdint>
#include <exception>

namespace siadmm::fitting {

/// task(first) ... task(end - 1) on the threads. An exception would abort within OpenMP, so it is carried
/// out.
template <class Task>
void in_parallel(std::int64_t first, std::int64_t end, int threads, const Task& task) {
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (end - first > 1)
  for (std::int64_t k = first; k < end; ++k) {
    try {
      task(k);
    } catch (...) {
#pragma omp critical(siadmm_fit_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace siadmm::fitting
