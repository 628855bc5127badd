#pragma once

#include <string_view>

namespace siadmm::io::read {

/// Whether a cell reads as a unit of measure: "kg", "m/s^2", "$", or anything in brackets.
bool is_unit(std::string_view text);

}  // namespace siadmm::io::read
