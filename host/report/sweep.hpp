#pragma once

#include "report/run.hpp"

namespace siadmm::report {

/// A row a cell: what it is to do, or what came of it.
OutputTable plan_table(const std::vector<SweepCell>& cells);
OutputTable sweep_table(const std::vector<SweepCell>& cells);

/// Of either table: what tells the cells apart, then `columns`, then the budget needed if any cell's is
/// short.
OutputTable for_reading(const OutputTable& table, const SweepResult& sweep,
                        const std::vector<std::string>& columns);

/// The forecast's, and then what only running could tell, each with its cell's name.
std::vector<std::string> all_warnings(const SweepResult& sweep);

Json plan_json(const SweepResult& plan);
Json to_json(const SweepResult& sweep);

struct SweepFigure {
  std::string section;
  std::string svg;
};

/// What was varied: the error along each axis, support recovery, and the l1 path.
std::vector<SweepFigure> sweep_figures(const SweepResult& sweep);

/// report.html: the figures, the warnings and the table.
std::string sweep_report(const SweepResult& sweep, const std::vector<SweepFigure>& figures);

void write_sweep_files(const io::OutputDirectory& out, const SweepResult& sweep);

}  // namespace siadmm::report
