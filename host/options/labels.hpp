// How a problem is named in results, checkpoints and figures.
#pragma once

#include "siadmm/sweep.hpp"

namespace siadmm::options {

/// Its name, and each of its settings.
Labels labels_of(Problem::Family family, const Instance& instance);

/// Such as "lasso, n = 100, l1 = 0.1", with any other setting that is not at its default.
std::string title_of(Problem::Family family, const Instance& instance);

/// The family's name, or else that of the problem's file.
std::string title_of(const Grid& grid);

}  // namespace siadmm::options
