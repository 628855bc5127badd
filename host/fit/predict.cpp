#include "siadmm/predict.hpp"

#include "siadmm/error.hpp"

namespace siadmm {
namespace {

[[noreturn]] void refuse_prediction() { throw InvalidInput("predict is not implemented"); }

}  // namespace

SavedFit saved_fit(const FitResult& result) {
  const Fit& fit = result.path.at(result.chosen);
  return {result.target, result.features, fit.coefficients, fit.intercept, result.categorical, result.status};
}

SavedFit read_fit(const std::filesystem::path& /*path*/) { refuse_prediction(); }
Predictions predict_file(const SavedFit& /*fit*/, const std::filesystem::path& /*path*/,
                         const TableOptions& /*options*/) {
  refuse_prediction();
}
std::vector<double> predict(const SavedFit& /*fit*/, const Table& /*table*/) { refuse_prediction(); }
std::vector<double> predict(const SavedFit& /*fit*/, const MatrixView& /*features*/) { refuse_prediction(); }

}  // namespace siadmm
