// The tables of result columns. CSV files, JSON, reports and Python's structured arrays are made from them.
// Scripts may count columns, so a new one goes at the end.
#pragma once

#include <functional>

#include "options/axes.hpp"
#include "siadmm/compare.hpp"

namespace siadmm::options {

template <class Row>
struct Column {
  const char* name;
  std::function<Value(const Row&)> value;
};

template <class Row>
using Columns = std::vector<Column<Row>>;

/// trajectory.csv
const Columns<Point>& point_columns();
/// compare.csv
const Columns<Trial>& trial_columns();

/// sweep.csv. Like the next two, it ends with any axis that it does not name.
const Columns<SweepCell>& cell_columns();
/// What a dry run knows of a cell.
const Columns<SweepCell>& planned_cell_columns();

/// A row of trajectories.csv.
struct PointOfCell {
  const SweepCell& cell;
  const Point& point;
};
const Columns<PointOfCell>& point_of_cell_columns();

}  // namespace siadmm::options
