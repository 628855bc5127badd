#pragma once

#include "siadmm/sweep.hpp"
#include "study/study.hpp"

namespace siadmm::study {

/// Checks a grid, and adds its jobs to the study in the order of its cells. The values of l1 are the variants
/// of a job, and every other combination is a job of its own.
SweepResult add_cells(Study& study, Grid grid, Settings settings);

/// Fills in a sweep's pairs and averages, from its finished cells.
void add_summaries(SweepResult& sweep);

}  // namespace siadmm::study
