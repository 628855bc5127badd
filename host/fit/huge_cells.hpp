#pragma once

#include "fit/design.hpp"

namespace siadmm::fitting {

/// Of the cells that are a million times the usual size of their column, if there are any.
std::optional<std::string> warn_of_huge_cells(const Input& input, const Design& design);

}  // namespace siadmm::fitting
