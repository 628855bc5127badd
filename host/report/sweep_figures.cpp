#include <fmt/format.h>

#include <algorithm>

#include "report/heat_map.hpp"
#include "report/sweep.hpp"

namespace siadmm::report {
namespace {

using Along = const options::Axis*;

double value_along(Along axis, const SweepCell& cell) { return options::as_number(axis->of_cell.get(cell)); }

bool is_numeric(const options::Axis& axis) {
  return axis.of_cell.type == options::Type::real || axis.of_cell.type == options::Type::count;
}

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
  return value == std::round(value) && value < 1e8 ? fmt::format("{:.0f}", value)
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
  explicit SweepFigures(const SweepResult& sweep)
      : sweep_(sweep),
        budget_(options::find_axis(sweep.grid.samples_per_n.empty() ? "samples" : "samples_per_n")) {}

  std::vector<SweepFigure> draw() && {
    const bool lasso = sweep_.grid.family == Problem::Family::lasso;
    if (lasso && varies(density_) && (varies(budget_) || varies(n_))) add_recovery_maps();
    if (varies(budget_)) add_final_error(budget_);
    for (const options::Axis& axis : options::axes()) {
      if (&axis != budget_ && is_numeric(axis) && varies(&axis)) add_final_error(&axis);
    }
    for (const Along along : {budget_, l1_}) {
      if (lasso && varies(along)) add_support(along);
    }
    if (varies(l1_)) add_paths();
    add_trajectories();
    return std::move(figures_);
  }

 private:
  bool varies(Along along) const { return along->varies_in(sweep_.grid); }

  /// Every axis that varies, but for those that a group runs along.
  std::string label_of(const SweepCell& cell, Along along, Along also) const {
    std::vector<std::string> parts;
    if (sweep_.grid.method.size() > 1) parts.emplace_back(name_of(cell.method));
    for (const options::Axis& axis : options::axes()) {
      if (!varies(&axis) || &axis == along || &axis == also || &axis == options::find_axis("method"))
        continue;
      const std::string value =
          is_numeric(axis) ? as_number(value_along(&axis, cell)) : options::to_text(axis.of_cell.get(cell));
      parts.push_back(fmt::format("{} = {}", axis.label, value));
    }
    return fmt::format("{}", fmt::join(parts, ", "));
  }

  std::vector<Group> groups_along(Along along, Along also = nullptr) const {
    std::vector<Group> groups;
    for (const SweepCell& cell : sweep_.cells) {
      if (!cell.result || cell.result->status == Status::interrupted) continue;
      const std::string label = label_of(cell, along, also);
      const auto found = std::ranges::find(groups, label, &Group::label);
      (found == groups.end() ? groups.emplace_back(Group{label}) : *found).cells.push_back(&cell);
    }
    for (Group& group : groups)
      std::ranges::stable_sort(group.cells, {},
                               [&](const SweepCell* cell) { return value_along(along, *cell); });
    return groups;
  }

  Plot plot_along(Along along, std::string title, std::string y_label, bool log_y) const {
    const bool positive = std::ranges::all_of(
        sweep_.cells, [&](const SweepCell& cell) { return value_along(along, cell) > 0; });
    return {.title = std::move(title),
            .x_label = along->label,
            .y_label = std::move(y_label),
            .log_x = positive && along->may_be_logarithmic,
            .log_y = log_y};
  }

  template <class Measure>
  std::vector<Series> curves_along(Along along, const Measure& measure) const {
    std::vector<Series> curves;
    for (const Group& group : groups_along(along)) {
      Series& curve = curves.emplace_back(Series{group.label});
      for (const SweepCell* cell : group.cells) {
        PlotPoint point = measure(*cell);
        point.x = value_along(along, *cell);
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
    Plot plot =
        plot_along(along, fmt::format("Final error against {}", along->label), "mean squared error", true);
    plot.reference_label = "exact LASSO";
    add_plots("Error", plot, curves_along(along, [](const SweepCell& cell) {
                const Statistic& error = cell.result->trajectory.back().error;
                return PlotPoint{.x = 0,
                                 .y = error.mean,
                                 .low = error.low,
                                 .high = error.high,
                                 .reference = cell.exact_lasso_error};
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
    const Along across = varies(budget_) ? budget_ : n_;
    std::vector<HeatPanel> panels;
    for (const Group& group : groups_along(across, density_)) {
      HeatPanel& panel = panels.emplace_back(HeatPanel{group.label});
      const bool by_n = across == n_ && !sweep_.grid.samples_per_n.empty();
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
    const auto budget = [&](const SweepCell& any) { return value_along(budget_, any); };
    return !varies(budget_) || budget(cell) == budget(*std::ranges::max_element(sweep_.cells, {}, budget));
  }

  void add_paths() {
    for (const Group& group : groups_along(l1_)) {
      const SweepCell& first = *group.cells[0];
      const std::size_t shown = first.result->first_estimate.size();
      if (shown == 0 || !has_longest_budget(first)) continue;
      Plot plot = plot_along(l1_, "The l1 path", "coefficient", false);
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
      Series curve = error_series(*cell.result, label_of(cell, budget_, nullptr));
      if (!std::isinf(curve.points.back().y)) curve.points.back().flag = flag_of(cell);
      (cell.method == Method::exact ? exact : sampled).push_back(std::move(curve));
    }
    add_plots("Along the way", {"Error against samples", "samples", "mean squared error"}, sampled);
    add_plots("Along the way", {"Error of exact ADMM", "outer iterations", "squared error"}, exact);
  }

  static constexpr const char* kSupport = "Support recovery";

  const SweepResult& sweep_;
  Along budget_;
  Along n_ = options::find_axis("n");
  Along density_ = options::find_axis("density");
  Along l1_ = options::find_axis("l1");
  std::vector<SweepFigure> figures_;
};

}  // namespace

std::vector<SweepFigure> sweep_figures(const SweepResult& sweep) { return SweepFigures(sweep).draw(); }

}  // namespace siadmm::report
