#pragma once

#include <optional>
#include <string>

#include "io/read/source.hpp"

namespace siadmm::io::read {

/// The content of a file that is packed with gzip, bzip2 or xz, and nothing for any other. Refuses one that
/// is damaged or cut short, or that unpacks to more than `most` bytes.
std::optional<std::string> unpack(std::string_view bytes, std::size_t most, const Source& source);

}  // namespace siadmm::io::read
