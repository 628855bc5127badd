// A range of replications as bytes: a header, a body that is the study's business, and a checksum.
#pragma once

#include "io/archive.hpp"
#include "solver/job.hpp"

namespace siadmm::runner {

/// Format 2 has settings that format 1 lacks, and may have more arrays of state. Both are read.
inline constexpr std::uint64_t kCheckpointFormat = 2;

struct RangeHeader {
  solver::Range range;
  bool finished = false;
};

void write_range(std::ostream& out, const RangeHeader& header, const std::function<void(io::Writer&)>& body);

/// Leaves the stream at the body.
RangeHeader read_header(std::istream& in);

/// What is wrong with a stored range, or nothing. Leaves the stream at its start.
std::string find_damage(std::istream& in);

}  // namespace siadmm::runner
