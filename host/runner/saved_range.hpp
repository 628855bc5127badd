// A range of replications as bytes: a header, a body that is the study's business, and a checksum.
#pragma once

#include "io/archive.hpp"
#include "solver/job.hpp"

namespace siadmm::runner {

/// Every earlier format is read too. A new setting needs no new format, since its row in the table of
/// settings says what its absence means.
inline constexpr std::uint64_t kCheckpointFormat = 4;

struct RangeHeader {
  plan::Range range;
  bool finished = false;
  std::uint64_t format = kCheckpointFormat;  // that it was read in
};

void write_range(std::ostream& out, const RangeHeader& header, const std::function<void(io::Writer&)>& body);

/// Leaves the stream at the body.
RangeHeader read_header(std::istream& in);

/// What is wrong with a stored range, or nothing. Leaves the stream at its start.
std::string find_damage(std::istream& in);

}  // namespace siadmm::runner
