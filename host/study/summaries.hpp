#pragma once

#include "siadmm/sweep.hpp"

namespace siadmm::study {

/// Fills in a sweep's pairs and averages, from its finished cells.
void add_summaries(SweepResult& sweep);

}  // namespace siadmm::study
