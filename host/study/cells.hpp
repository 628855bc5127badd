#pragma once

#include "siadmm/sweep.hpp"
#include "study/empty_columns.hpp"
#include "study/study.hpp"

namespace siadmm::study {

/// Where a sweep's cells are among the jobs of its study.
struct CellPlaces {
  struct Place {
    std::size_t job;
    std::size_t variant;
  };
  std::vector<Place> of_cells;
  std::vector<std::size_t> of_grid;           // the cell that stands for each combination
  std::optional<EmptyColumns> empty_columns;  // of the grid's own problem
};

/// Checks a grid, and adds its jobs to the study in the order of their first cells. The values of l1 are the
/// variants of a job, and so are those of a table's weight where that saves time. Every other combination is
/// a job of its own. The places refer to the sweep's grid.
CellPlaces add_cells(Study& study, Grid grid, Settings settings, SweepResult& sweep);

/// Fills in a sweep's pairs and averages, from its finished cells.
void add_summaries(SweepResult& sweep, const CellPlaces& places, bool skewed_intervals);

}  // namespace siadmm::study
