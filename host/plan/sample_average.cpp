#include "plan/sample_average.hpp"

namespace siadmm::plan {
namespace {

constexpr double kLargestStored = 0x1p25;  // cells
constexpr Index kNarrow = 384;             // columns whose Gram matrix costs less than a few passes

Index first_columns(const Plan& plan, Index samples) {
  constexpr double kInCache = 0x1p21;  // cells
  const problem::Model& model = plan.model();
  const Index n = model.x_size();
  const auto has_no_zeros = [](const problem::Model& variant) { return variant.penalty()->l1.isZero(0); };
  // A dense covariance mixes every normal into every column.
  if (n <= kNarrow || static_cast<double>(n) * static_cast<double>(samples) <= kInCache ||
      !model.f().gaussian()->basis.is_scalar(1) || std::ranges::any_of(plan.variants, has_no_zeros))
    return n;
  // A lone column takes about 32 normals, so this many take about as long as a pass.
  const Index affordable =
      std::min(std::max<Index>(n / 32, kNarrow), static_cast<Index>(kLargestStored) / samples);
  const Index columns = std::max(std::min(affordable, samples), kNarrow / 2);
  // A working set of over half the columns saves less than its passes cost.
  return 2 * columns > n ? n : columns;
}

}  // namespace

bool SampleAverage::can_store(Index columns) const {
  return static_cast<double>(samples) * static_cast<double>(columns) <= kLargestStored;
}

bool SampleAverage::reduces(Index columns) const {
  return samples > 4 * columns && (columns <= kNarrow || !can_store(columns));
}

double SampleAverage::numbers_held(Index columns) const {
  const auto width = static_cast<double>(columns);
  return reduces(columns) ? 4 * width * width + 0x1p21 : width * static_cast<double>(samples);
}

const char* obstacle_to_sample_average(const problem::Model& model) {
  const problem::Statement& stated = model.stated();
  const problem::Penalty* g = model.penalty();
  if (stated.f.is_table()) return "f is a table, which fit solves";
  if (stated.f.kind != problem::StatedLoss::Kind::gaussian) return "f is a custom loss";
  if (stated.f.is_zero()) return "f is zero";
  if (!stated.f.function.is_squared()) return "f is not the squared loss";
  if (stated.f.has_ridge()) return "f has a ridge, which an elastic-net penalty can hold";
  if (stated.has_linear_term()) return "f has a linear term";
  if (g == nullptr) return "g is a loss";
  if (g->is_custom()) return "g is a custom penalty";
  if (g->kind != kernels::PenaltyKind::elastic_net)
    return g->kind == kernels::PenaltyKind::box ? "g is a box" : "g is a group penalty";
  return model.has_one_estimate() ? nullptr : "the constraint is not x = y";
}

void plan_sample_average(Plan& plan) {
  const auto samples = static_cast<Index>(plan.iterations.back().samples);
  plan.method = SampleAverage{samples, first_columns(plan, samples), plan.record.tol};
  const auto has_no_penalty = [](const problem::Model& v) {
    return v.penalty()->l1.isZero(0) && v.penalty()->l2.isZero(0);
  };
  if (samples < plan.model().x_size() && std::ranges::any_of(plan.variants, has_no_penalty))
    plan.warnings.emplace_back(
        "with no penalty and fewer samples than coordinates, the minimiser is one of many");
}

}  // namespace siadmm::plan
