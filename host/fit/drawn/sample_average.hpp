// The exact minimiser of a Gaussian loss's mean over its samples, plus an l1 or elastic-net penalty.
#pragma once

#include "fit/drawn/drawn_design.hpp"
#include "solver/job.hpp"

namespace siadmm::fitting {

struct Minimiser {
  std::vector<Index> support = {};
  std::vector<double> values = {};
  double relative_gap = 0;  // a bound, for the whole table
  bool converged = true;
};

/// A back end that draws the job's samples. It serves one replication after another.
std::unique_ptr<kernels::Backend> open_for_samples(const solver::Job& job, int threads);

/// One replication's minimiser for each of the job's variants, in the problem's own units. `go_on` is told
/// the share that is done, on the caller's thread, and the result is empty if it returns false.
std::optional<std::vector<Minimiser>> minimise_sample_average(const solver::Job& job,
                                                              const plan::SampleAverage& method,
                                                              const DrawnLoss& loss,
                                                              kernels::Backend& backend,
                                                              std::uint64_t replication, int threads,
                                                              const std::function<bool(double)>& go_on);

}  // namespace siadmm::fitting
