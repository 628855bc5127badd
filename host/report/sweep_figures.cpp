#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "report/heat_map.hpp"
#include "report/sweep.hpp"

namespace siadmm::report {
namespace {

/// The grid's axes, in the order of `SweepFigures::axes_`.
enum Along : std::uint8_t { kMethod, kN, kDensity, kCorrelation, kNoise, kBudget, kRho, kL1, kNoAxis };

struct GridAxis {
  const char* name;
  std::size_t count;
  double (*value)(const SweepCell&);
};

/// Cells that differ only along some axes.
struct Group {
  std::string label;
  std::vector<const SweepCell*> cells = {};
};

Flag flag_of(const SweepCell& cell) {
  if (cell.result->status == Status::diverged) return Flag::diverged;
  return cell.warnings.empty() ? Flag::none : Flag::warned;
}

std::string as_number(double value) {
  return value == std::round(value) && value < 1e6 ? fmt::format("{:.0f}", value)
                                                   : fmt::format("{:.4g}", value);
}

/// Spreads items evenly over as few figures as keep each legible.
template <class Item>
std::vector<std::vector<Item>> in_batches(const std::vector<Item>& items, std::size_t most) {
  std::vector<std::vector<Item>> batches((items.size() + most - 1) / most);
  for (std::size_t k = 0; k < items.size(); ++k)
    batches[k * batches.size() / items.size()].push_back(items[k]);
  return batches;
}

class SweepFigures {
 public:
  explicit SweepFigures(const SweepResult& sweep) : sweep_(sweep) {
    const Grid& g = sweep.grid;
    const GridAxis budget = g.samples_per_n.empty()
                                ? GridAxis{"samples", g.samples.size(),
                                           [](const SweepCell& c) { return static_cast<double>(c.samples); }}
                                : GridAxis{"samples per coordinate", g.samples_per_n.size(),
                                           [](const SweepCell& c) { return c.samples_per_n; }};
    axes_ = {
        {{"method", g.method.size(), nullptr},
         {"n", g.n.size(), [](const SweepCell& c) { return static_cast<double>(c.n); }},
         {"density", g.density.size(), [](const SweepCell& c) { return c.density; }},
         {"correlation", g.correlation.size(), [](const SweepCell& c) { return c.correlation; }},
         {"noise variance", g.noise_variance.size(), [](const SweepCell& c) { return c.noise_variance; }},
         budget,
         {"ρ", g.rho.size(), [](const SweepCell& c) { return c.rho; }},
         {"l1", g.l1.size(), [](const SweepCell& c) { return c.l1; }}}};
  }

  std::vector<SweepFigure> draw() && {
    const bool lasso = sweep_.grid.family == Problem::Family::lasso;
    if (lasso && varies(kDensity) && (varies(kBudget) || varies(kN))) add_recovery_maps();
    for (const Along along : {kBudget, kN, kDensity, kCorrelation, kNoise, kRho, kL1}) {
      if (varies(along)) add_final_error(along);
    }
    for (const Along along : {kBudget, kL1}) {
      if (lasso && varies(along)) add_support(along);
    }
    if (varies(kL1)) add_paths();
    add_trajectories();
    return std::move(figures_);
  }

 private:
  bool varies(Along along) const { return axes_[along].count > 1; }

  /// Every axis that varies, but for those that a group runs along.
  std::string label_of(const SweepCell& cell, Along along, Along also) const {
    std::vector<std::string> parts;
    if (varies(kMethod)) parts.emplace_back(name_of(cell.method));
    for (const Along axis : {kN, kDensity, kCorrelation, kNoise, kBudget, kRho, kL1}) {
      if (varies(axis) && axis != along && axis != also)
        parts.push_back(fmt::format("{} = {}", axes_[axis].name, as_number(axes_[axis].value(cell))));
    }
    return fmt::format("{}", fmt::join(parts, ", "));
  }

  std::vector<Group> groups_along(Along along, Along also = kNoAxis) const {
    std::vector<Group> groups;
    for (const SweepCell& cell : sweep_.cells) {
      if (!cell.result || cell.result->status == Status::interrupted) continue;
      const std::string label = label_of(cell, along, also);
      const auto found = std::ranges::find(groups, label, &Group::label);
      (found == groups.end() ? groups.emplace_back(Group{label}) : *found).cells.push_back(&cell);
    }
    for (Group& group : groups)
      std::ranges::stable_sort(group.cells, {},
                               [&](const SweepCell* cell) { return axes_[along].value(*cell); });
    return groups;
  }

  Plot plot_along(Along along, std::string title, std::string y_label, bool log_y) const {
    const bool positive = std::ranges::all_of(
        sweep_.cells, [&](const SweepCell& cell) { return axes_[along].value(cell) > 0; });
    return {.title = std::move(title),
            .x_label = axes_[along].name,
            .y_label = std::move(y_label),
            .log_x = positive && along != kCorrelation,
            .log_y = log_y};
  }

  template <class Measure>
  std::vector<Series> curves_along(Along along, const Measure& measure) const {
    std::vector<Series> curves;
    for (const Group& group : groups_along(along)) {
      Series& curve = curves.emplace_back(Series{group.label});
      for (const SweepCell* cell : group.cells) {
        PlotPoint point = measure(*cell);
        point.x = axes_[along].value(*cell);
        point.flag = flag_of(*cell);
        curve.points.push_back(point);
      }
    }
    return curves;
  }

  void add_plots(const char* section, Plot plot, const std::vector<Series>& curves) {
    constexpr std::size_t kCurvesAPlot = 7;  // as many as there are colours
    for (std::vector<Series>& batch : in_batches(curves, kCurvesAPlot)) {
      plot.series = std::move(batch);
      figures_.push_back({section, to_svg(plot)});
    }
  }

  void add_final_error(Along along) {
    Plot plot = plot_along(along, fmt::format("Final error against {}", axes_[along].name),
                           "mean squared error", true);
    plot.yardstick_label = "exact LASSO";
    add_plots("Error", plot, curves_along(along, [](const SweepCell& cell) {
                const Statistic& error = cell.result->trajectory.back().error;
                return PlotPoint{.x = 0,
                                 .y = error.mean,
                                 .low = error.low,
                                 .high = error.high,
                                 .yardstick = cell.exact_lasso_error};
              }));
  }

  void add_support(Along along) {
    add_plots(
        kSupport,
        plot_along(along, "Replications with exactly the support of x*", "share of replications", false),
        curves_along(along, [](const SweepCell& cell) {
          return PlotPoint{0, recovered(cell)};
        }));
    add_plots(kSupport, plot_along(along, "Coordinates wrongly zero or non-zero", "mean count", false),
              curves_along(along, [](const SweepCell& cell) {
                const std::optional<Support>& support = cell.result->support;
                return PlotPoint{0, support ? support->false_positives + support->false_negatives : NAN};
              }));
  }

  static double recovered(const SweepCell& cell) {
    return cell.result->support ? cell.result->support->recovered : NAN;
  }

  // With one budget, the samples per coordinate vary through n.
  void add_recovery_maps() {
    constexpr std::size_t kPanelsAFigure = 3;
    const Along across = varies(kBudget) ? kBudget : kN;
    std::vector<HeatPanel> panels;
    for (const Group& group : groups_along(across, kDensity)) {
      HeatPanel& panel = panels.emplace_back(HeatPanel{group.label});
      const bool by_n = across == kN && !sweep_.grid.samples_per_n.empty();
      for (const SweepCell* cell : group.cells)
        panel.tiles.push_back({by_n ? static_cast<double>(cell->n) : cell->samples_per_n, cell->density,
                               recovered(*cell), flag_of(*cell)});
      panel.x_label = by_n ? "n" : "samples per coordinate";
    }
    for (std::vector<HeatPanel>& batch : in_batches(panels, kPanelsAFigure))
      figures_.push_back({"Where the support is recovered",
                          to_svg(HeatMap{"Share of replications with exactly the support of x*", "density",
                                         std::move(batch)})});
  }

  // Only the longest budget is drawn, here and in the trajectories: the others would be rougher copies of it.
  bool has_longest_budget(const SweepCell& cell) const {
    const auto budget = axes_[kBudget].value;
    return !varies(kBudget) || budget(cell) == budget(*std::ranges::max_element(sweep_.cells, {}, budget));
  }

  void add_paths() {
    for (const Group& group : groups_along(kL1)) {
      const SweepCell& first = *group.cells[0];
      const std::size_t shown = first.result->first_estimate.size();
      if (shown == 0 || !has_longest_budget(first)) continue;
      Plot plot = plot_along(kL1, "The l1 path", "coefficient", false);
      plot.note = fmt::format("{}The first replication's {}coefficients.",
                              group.label.empty() ? "" : group.label + ". ",
                              shown < first.n ? fmt::format("first {} ", shown) : "");
      plot.colours_unlabelled = true;
      for (std::size_t i = 0; i < shown; ++i) {
        Series curve;
        for (const SweepCell* cell : group.cells)
          curve.points.push_back(
              {.x = cell->l1, .y = cell->result->first_estimate.at(i), .flag = flag_of(*cell)});
        const bool is_zero = std::ranges::all_of(curve.points, [](const PlotPoint& p) { return p.y == 0; });
        if (!is_zero || i + 1 == shown) plot.series.push_back(std::move(curve));
      }
      figures_.push_back({"The l1 path", to_svg(plot)});
    }
  }

  void add_trajectories() {
    std::vector<Series> sampled;
    std::vector<Series> exact;
    for (const SweepCell& cell : sweep_.cells) {
      if (!cell.result || !has_longest_budget(cell)) continue;
      Series curve = error_series(*cell.result, label_of(cell, kBudget, kNoAxis));
      if (!std::isinf(curve.points.back().y)) curve.points.back().flag = flag_of(cell);
      (cell.method == Method::exact ? exact : sampled).push_back(std::move(curve));
    }
    add_plots("Along the way", {"Error against samples", "samples", "mean squared error"}, sampled);
    add_plots("Along the way", {"Error of exact ADMM", "outer iterations", "squared error"}, exact);
  }

  static constexpr const char* kSupport = "Support recovery";

  const SweepResult& sweep_;
  std::array<GridAxis, kNoAxis> axes_;
  std::vector<SweepFigure> figures_;
};

}  // namespace

std::vector<SweepFigure> sweep_figures(const SweepResult& sweep) { return SweepFigures(sweep).draw(); }

}  // namespace siadmm::report
