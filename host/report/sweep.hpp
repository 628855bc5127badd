#pragma once

#include "report/run.hpp"

namespace siadmm::report {

/// A row a cell.
OutputTable sweep_table(const std::vector<SweepCell>& cells);

Json to_json(const SweepResult& sweep);

/// report.html: the error against samples and against each axis that varies, support recovery, and the table.
std::string sweep_report(const Grid& grid, const std::vector<SweepCell>& cells);

void write_sweep_files(const io::OutputDirectory& out, const SweepResult& sweep);

}  // namespace siadmm::report
