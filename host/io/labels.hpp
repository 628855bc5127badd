#pragma once

#include "io/toml_section.hpp"

namespace siadmm::io {

/// Turns a target that holds places in `names` into 1 and -1, and notes which label is the positive one. That
/// is the section's `positive`, or else the later of the two.
void sign_labels(const TomlSection& section, const std::vector<std::string>& names,
                 std::vector<double>& target);

}  // namespace siadmm::io
