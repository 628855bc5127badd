// What a job takes of memory. The counts are of float64 vectors and matrices, and tests/cli/memory_test.cpp
// holds them against the measured peaks.
#pragma once

#include <span>

#include "solver/job.hpp"

namespace siadmm::solver {

/// What one replication of every variant adds to a batch.
double bytes_a_replication(const Job& job);

/// What a batch takes besides: its copies of the problem and the solutions, and the sampling loops' work
/// space.
double bytes_of_a_batch(const Job& job);

/// Refuses a job whose smallest batch, or whose results, cannot fit.
void check_memory(const Job& job);

/// How many replications a batch can have, and at least one.
std::uint64_t replications_that_fit(const Job& job);

/// The most that one of so many ranks holds at a time, in main memory and on a card together.
double peak_bytes(std::span<const Job> jobs, int ranks, bool writes_reports);

}  // namespace siadmm::solver
