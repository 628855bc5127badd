// The names of the releases' defaults. What each of them chooses is in defaults.hpp, which only plans read.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace siadmm::compat {

/// Takes "1.1", or a result's version such as "1.1.0". An empty name is today's, and any other is refused.
std::string full_name(std::string_view name);

/// A name as a number that ranks can share, and back. A name that is not known comes back empty.
std::uint64_t number_of(std::string_view name);
std::string name_of_number(std::uint64_t number);

/// The defaults that a checkpoint of this format was made under, or null if the format names its own.
const char* defaults_of_checkpoint_format(std::uint64_t format);

}  // namespace siadmm::compat
