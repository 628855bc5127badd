#pragma once

#include "options/two_labels.hpp"

namespace siadmm::io {

/// A label as it is written in a file, or given as text.
options::Label label_of(std::string_view text);

}  // namespace siadmm::io
