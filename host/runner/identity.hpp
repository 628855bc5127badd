// What makes two calls the same work: a checkpoint and the call that resumes it, or the calls of two ranks.
#pragma once

#include <string>
#include <vector>

#include "io/json.hpp"

namespace siadmm::runner {

/// Where a run is placed does not change its numbers. A list of places stays, since it makes a sweep's cells.
io::Json without_placement(io::Json settings);

struct Difference {
  std::string name;
  std::string first;  // the two values, cut short if they are long
  std::string second;
};

/// A key that one of the two lacks counts as null there.
std::vector<Difference> differences_between(const io::Json& first, const io::Json& second);

/// What a rank tells rank 0 of its call.
struct Call {
  io::Json settings;
  std::uint64_t data = 0;  // the fingerprint of the problem's numbers
  bool is_dry_run = false;
  bool keeps_estimates = false;
  std::string checkpoints = {};

  std::string encode() const;
  /// Throws if the call that another rank encoded is other work. Returns a warning, or nothing.
  std::string compare_with(int rank, const std::string& encoded) const;
};

}  // namespace siadmm::runner
