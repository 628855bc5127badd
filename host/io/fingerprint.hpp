#pragma once

#include <cstdint>

#include "siadmm/problem_file.hpp"

namespace siadmm::io {

/// A checksum of every number of a problem, so that a change to any of them is noticed on --resume.
/// Checkpoints store it, so it must stay the same from release to release.
std::uint64_t fingerprint(const Problem& problem, const Settings& settings);

}  // namespace siadmm::io
