#pragma once

#include "io/output_directory.hpp"
#include "report/drawing.hpp"
#include "report/output_table.hpp"
#include "siadmm/fit.hpp"

namespace siadmm::report {

/// The chosen fit: the intercept, then a row a feature.
OutputTable coefficients_table(const FitResult& result);

/// A row an alpha, without the coefficients.
OutputTable path_table(const FitResult& result);

Json fit_json(const FitResult& result);

/// The path and the cross-validation, where the fit has them.
std::vector<Figure> fit_figures(const FitResult& result);

void write_fit_files(const io::OutputDirectory& out, const FitResult& result, const Json& json);

}  // namespace siadmm::report
