// A Comparison as a table, as JSON, and as the files of `siadmm compare --out`.
#pragma once

#include "io/output_directory.hpp"
#include "report/output_table.hpp"
#include "siadmm/compare.hpp"

namespace siadmm::report {

OutputTable trials_table(const Comparison& comparison);

/// Its status is "disagree" if every trial was ok, but they differ.
Json to_json(const Comparison& comparison, const Labels& problem);

void write_compare_files(const io::OutputDirectory& out, const Comparison& comparison, const Json& json);

}  // namespace siadmm::report
