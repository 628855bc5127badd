// Applying a fit to other rows.
#pragma once

#include "siadmm/fit.hpp"

namespace siadmm {

/// As much of a fit as predicting needs.
struct SavedFit {
  std::string target = {};
  std::vector<std::string> features = {};
  std::vector<double> coefficients = {};
  double intercept = 0;
  std::vector<Categorical> categorical = {};
  Status status = Status::ok;
};

/// The chosen fit of a result.
SIADMM_API SavedFit saved_fit(const FitResult& result);

/// From the fit.json of any release.
SIADMM_API SavedFit read_fit(const std::filesystem::path& path);

struct Predictions {
  std::vector<double> values = {};  ///< One a row of the file; NaN for a row that `missing` drops.
  std::vector<std::string> notes = {};
};

/// Reads the columns that the fit names, in any order, and never parses the others. Of the options, those
/// that settle the file's format count, and `missing`. A missing column or an unseen level is InvalidInput.
SIADMM_API Predictions predict_file(const SavedFit& fit, const std::filesystem::path& path,
                                    const TableOptions& options = {});

/// Matches columns by name.
SIADMM_API std::vector<double> predict(const SavedFit& fit, const Table& table);

/// Matches columns by position.
SIADMM_API std::vector<double> predict(const SavedFit& fit, const MatrixView& features);

}  // namespace siadmm
