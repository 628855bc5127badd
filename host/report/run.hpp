// A Result as JSON, as a table, as a curve, and as the files of `siadmm run --out`.
#pragma once

#include "io/output_directory.hpp"
#include "report/output_table.hpp"
#include "report/plot.hpp"

namespace siadmm::report {

inline bool has_minibatches(const Result& result) { return result.settings.minibatch.value_or(1) != 1; }

inline constexpr const char* kMinibatchCaveat =
    "Mini-batch runs have exactly the distribution of mini-batch SI-ADMM, but draw each mean gradient "
    "without visiting its samples. So their time is not the time on real data, and they share no samples "
    "with the "
    "baselines.";

Json to_json(const Result& result, const Labels& problem);

OutputTable trajectory_table(const Result& result);

/// The mean error and its interval, against samples; or against outer iterations, for a method without
/// samples.
Series error_series(const Result& result, std::string label);
Series bound_series(const Result& result);

inline constexpr const char* kBoundCaveat =
    "The paper's bound is very loose, and covers harmonic steps only.";

void write_run_files(const io::OutputDirectory& out, const Result& result, const Json& json,
                     const std::string& title);

}  // namespace siadmm::report
