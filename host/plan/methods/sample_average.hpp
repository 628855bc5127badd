#pragma once

#include "plan/batched.hpp"
#include "plan/method.hpp"
#include "plan/unused.hpp"
#include "require.hpp"
#include "siadmm/fit.hpp"

namespace siadmm::plan {

/// The exact minimiser of the mean loss on the samples, by fit's solver on a working set of columns.
class SampleAverage final : public DirectMethod {
 public:
  /// Why it cannot solve the model, or null.
  static const char* obstacle(const problem::Model& model) {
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

  // The samples of a dense covariance depend on the units, so it takes those of SI-ADMM.
  Traits traits() const override {
    return {.may_scale = true, .minimises_samples = true, .default_tolerance = FitOptions().tol};
  }

  void decide(Plan& plan, const compat::Defaults& defaults) override {
    if (const char* cause = obstacle(plan.model())) {
      refuse_value(
          "method", "saa",
          std::string("needs a Gaussian squared loss, an l1 or elastic-net penalty and x = y, but ") + cause);
    }
    plan_beside_si_admm(plan, Estimate::last, defaults);
    samples = static_cast<Index>(*plan.record.samples);
    first_columns = choose_first_columns(plan, samples);
    plan.budget = spent_after(plan, 1);
    plan.gap_tolerance = plan.record.tol;
    plan.measures.by_active_set = true;
    const auto has_no_penalty = [](const problem::Model& v) {
      return v.penalty()->l1.isZero(0) && v.penalty()->l2.isZero(0);
    };
    if (samples < plan.model().x_size() && std::ranges::any_of(plan.variants, has_no_penalty))
      plan.warnings.emplace_back(
          "with no penalty and fewer samples than coordinates, the minimiser is one of many");
  }

  void find_unused(UnusedSettings& unused) const override {
    unused.check_baseline();
    if (!unused.request.outer) unused.add({"rho"}, "saa has no augmented Lagrangian");
    unused.add({"start"}, "saa finds the same minimiser from any start");
    if (unused.request.blocks == true) unused.add({"blocks"}, "saa has no inner loop");
  }

  Spent spent_after(const Plan& /*plan*/, std::size_t iterations) const override {
    return {.outer = iterations, .samples = iterations * static_cast<std::uint64_t>(samples)};
  }
  Demand demand(const Plan& plan) const override {
    constexpr double kPasses = 6;  // with the drawing of the working sets, and their solving
    constexpr double kCostOfAVariant = 0.03;
    const double pass = static_cast<double>(plan.model().x_size()) *
                        (kCostOfSampling + static_cast<double>(plan.variants.size()) * kCostOfAVariant);
    const double reducing =
        reduces(first_columns) ? kCostOfAMatrixEntry * std::pow(static_cast<double>(first_columns), 2) : 0;
    // A GPU sends back the columns that are stored, and waits while the host solves on them. That several
    // replications may do so at once is not counted.
    constexpr double kSecondsOfCalls = 2e-3;
    constexpr double kSecondsACell = 2e-9;
    const auto cells = static_cast<double>(samples) * static_cast<double>(first_columns);
    const double solving = plan.replications.count > 1 ? seconds_on_host(plan) : 0;
    return {static_cast<double>(samples) * (kPasses * pass + reducing),
            0,
            1,
            {.warps = std::max(static_cast<double>(plan.model().x_size()) / 4, cells / 0x1p14)},
            kSecondsOfCalls + (reduces(first_columns) ? 0 : kSecondsACell * cells) + solving};
  }

  // As fitted to supports of 100 to 2,500 coordinates. The more of the samples that the truth's own
  // coordinates use up, the more often the others come and go.
  double seconds_on_host(const Plan& plan) const override {
    const auto count = static_cast<double>(samples);
    const Support support = likely_support(plan, count);
    return 1e-9 * std::clamp(3.5 * support.strong / count, 0.12, 0.8) * std::min(count, 20 * support.all) *
           support.all * support.all;
  }

  // The first table, and each variant's gradients and residuals.
  Footprint footprint(const Plan& plan) const override {
    const Index residuals = first_columns < plan.model().x_size() ? samples : 0;
    const auto of_variants =
        static_cast<double>(2 * (plan.model().longest() + residuals) * std::ssize(plan.variants));
    return {.numbers_a_replication = numbers_held(first_columns) + of_variants,
            .likely_growth = likely_growth(plan, *this),
            .points = 1};
  }

  Kind kind() const override { return this; }

  /// Whether a table of so many columns is small enough to keep.
  bool can_store(Index columns) const {
    return static_cast<double>(samples) * static_cast<double>(columns) <= kLargestStored;
  }

  /// Whether it is reduced to its Gram matrix as it is drawn.
  bool reduces(Index columns) const {
    return samples > 4 * columns && (columns <= kNarrow || !can_store(columns));
  }

  /// The most numbers that such a table takes.
  double numbers_held(Index columns) const {
    const auto width = static_cast<double>(columns);
    return reduces(columns) ? 4 * width * width + 0x1p21 : width * static_cast<double>(samples);
  }

  Index samples = 0;
  Index first_columns = 0;  // of the working set; all of them if the table is best solved whole

 private:
  static constexpr double kLargestStored = 0x1p25;  // cells
  static constexpr Index kNarrow = 384;             // columns whose Gram matrix costs less than a few passes

  static Index choose_first_columns(const Plan& plan, Index samples) {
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

  struct Support {
    double strong;
    double all;
  };

  /// How many coordinates of a sample average's minimiser are likely not to be zero: those of the truth that
  /// outweigh the penalty, and those whose gradient the residuals' noise carries past it.
  static Support likely_support(const Plan& plan, double samples) {
    const auto weight = [](const problem::Model& variant) { return variant.penalty()->l1[0]; };
    const problem::Model& model = *std::ranges::min_element(plan.variants, {}, weight);
    const auto [stated, penalty] = model.in_own_units();
    const double variance =
        model.f().sample_lipschitz / (2 * static_cast<double>(model.longest()));  // of a feature
    const double shrinkage = penalty->l1[0] / (2 * variance);
    const Eigen::ArrayXd truth = stated.f.centre.array().abs();
    const double residual = stated.f.noise_variance + variance * truth.min(shrinkage).square().sum();
    const double by_chance =
        shrinkage > 0 ? std::erfc(shrinkage * std::sqrt(variance * samples / (2 * residual))) : 1;
    const auto strong = static_cast<double>((truth > shrinkage).count());
    return {strong, std::min(samples, strong + by_chance * (static_cast<double>(truth.size()) - strong))};
  }

  /// The columns to which the working set grows. It doubles for many rounds if the support nears the samples.
  static Index likely_columns(const SampleAverage& method, Index n, Index support) {
    constexpr Index kColumnsASample = 8;
    if (2 * support > method.samples)
      return method.can_store(n) ? n : std::clamp(kColumnsASample * method.samples, method.first_columns, n);
    if (4 * support < 3 * method.first_columns) return method.first_columns;
    return 4 * support > n ? n : 2 * support;
  }

  /// The numbers that it is likely to need beyond its first table, which depend on the samples. The allocator
  /// keeps the tables of earlier rounds while they are small.
  static double likely_growth(const Plan& plan, const SampleAverage& method) {
    constexpr double kNumbersLeftBehind = 2.5e6;
    const double support = likely_support(plan, static_cast<double>(method.samples)).all;
    const Index columns = likely_columns(method, plan.model().x_size(), static_cast<Index>(support));
    const double table = method.numbers_held(columns);
    const double factors = 2 * support * support;
    const bool leaves_tables = columns > method.first_columns && !method.reduces(columns);
    return table - method.numbers_held(method.first_columns) + factors +
           (leaves_tables ? std::min(table, kNumbersLeftBehind) : 0);
  }
};

}  // namespace siadmm::plan
