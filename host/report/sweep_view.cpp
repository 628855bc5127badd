#include "report/sweep_view.hpp"

#include <fmt/format.h>

#include <map>

#include "options/labels.hpp"

namespace siadmm::report {

using options::Role;

// The ways of solving belong in one panel, where they can be compared, and keep their colours in every
// figure.
SweepView::Axes SweepView::choose_colours(const Axes& free) const {
  Axes candidates = free;
  std::erase_if(candidates, [](Along axis) { return axis->role != Role::solver; });
  if (candidates.empty()) candidates.assign(free.rbegin(), free.rend());
  Axes chosen;
  std::size_t count = 1;
  for (const Along axis : candidates) {
    if (count * lattice.size(axis) > kDistinctColours) continue;
    count *= lattice.size(axis);
    chosen.push_back(axis);
  }
  if (chosen.empty() && !candidates.empty()) chosen = {candidates[0]};
  std::ranges::sort(chosen);
  return chosen;
}

std::vector<SweepView::Group> SweepView::groups_along(const Axes& along, Plot* plot) const {
  const auto without = [](Axes all, const Axes& taken) {
    std::erase_if(all, [&](Along axis) { return std::ranges::count(taken, axis) > 0; });
    return all;
  };
  const Axes free = without(without(lattice.varied(), along), {options::find_axis("instance_seed")});
  const Axes by_colour = plot != nullptr ? choose_colours(free) : Axes();
  const Axes by_panel = without(free, by_colour);
  if (!by_colour.empty() && lattice.size(by_colour[0]) > kDistinctColours)
    plot->ordered_colours = lattice.size(by_colour[0]);

  std::map<std::size_t, Group> by_first_cell;
  for (const Average& average : sweep_.averages) {
    const std::size_t cell = lattice.first_along(average.cells[0], along);
    const auto [group, is_new] = by_first_cell.try_emplace(cell);
    group->second.members.push_back(&average);
    if (!is_new) continue;
    std::size_t colour = 0;
    for (const Along axis : by_colour) colour = colour * lattice.size(axis) + lattice.position(cell, axis);
    group->second.series = {.label = lattice.describe(cell, by_colour),
                            .panel = lattice.describe(cell, by_panel),
                            .colour = colour};
  }
  std::vector<Group> groups;
  for (auto& [cell, group] : by_first_cell) {
    if (!along.empty() && lattice.varies(along[0]))
      std::ranges::stable_sort(group.members, {}, [&](const Average* a) { return x_of(*a, along[0]); });
    groups.push_back(std::move(group));
  }
  return groups;
}

Flag SweepView::flag_of(const Average& average) const {
  if (average.status == Status::diverged) return Flag::diverged;
  const auto has_warning = [&](std::size_t cell) { return !sweep_.cells[cell].warnings.empty(); };
  return std::ranges::any_of(average.cells, has_warning) ? Flag::warned : Flag::none;
}

bool SweepView::has_only_names(Along along) const {
  const auto is_infinite = [](const options::Value& value) { return std::isinf(options::as_number(value)); };
  return along->spacing == options::Spacing::names || std::ranges::any_of(lattice.values(along), is_infinite);
}

double SweepView::x_of(const Average& average, Along along) const {
  const std::size_t cell = average.cells[0];
  return has_only_names(along) ? static_cast<double>(lattice.position(cell, along))
                               : options::as_number(lattice.value(cell, along));
}

Plot SweepView::plot_along(Along along, std::string title, std::string y_label) const {
  Plot plot{.title = std::move(title),
            .x_label = along->label,
            .y_label = std::move(y_label),
            .log_x = along->spacing == options::Spacing::logarithmic && !has_only_names(along)};
  for (const options::Value& value : lattice.values(along)) {
    if (has_only_names(along)) plot.categories.push_back(options::to_text(value));
    plot.log_x = plot.log_x && options::as_number(value) > 0;
  }
  return plot;
}

std::string SweepView::fixed_settings() const {
  constexpr std::array<std::string_view, 8> kAlwaysStated{"samples", "reps", "seed",    "method",
                                                          "preset",  "rho",  "backend", "precision"};
  std::vector<std::string> parts{options::title_of(sweep_.grid)};
  for (const options::Axis& axis : options::axes()) {
    if (lattice.varies(&axis) || (sweep_.grid.problem && &axis == options::find_axis("instance_seed")))
      continue;
    if (axis.shapes_the_loss() && !axis.is_changed_in(sweep_.grid)) continue;
    const bool is_wanted = axis.role == Role::problem || !axis.values.get(sweep_.grid).empty() ||
                           std::ranges::count(kAlwaysStated, axis.name) > 0 ||
                           options::is_given(sweep_.settings, axis.name);
    const options::Value value = axis.value_in(sweep_.cells[0]);
    const auto agrees = [&](const SweepCell& cell) { return options::are_equal(axis.value_in(cell), value); };
    if (!is_wanted || !options::is_set(value) ||
        (&axis == options::find_axis("samples") && sweep_.cells[0].samples == 0))
      continue;
    if (&axis == options::find_axis("rho") && sweep_.grid.method == std::vector{Method::saa}) continue;
    if (std::ranges::all_of(sweep_.cells, agrees)) {  // which a NaN never does
      parts.push_back(options::describe(axis, value));
    } else if (&axis == options::find_axis("rho")) {
      parts.emplace_back("the preset's ρ for each cell");
    }
  }
  for (const options::Setting<Settings>& row : options::solver_settings()) {
    const options::Value value = row.field.get(sweep_.settings);
    if (std::holds_alternative<bool>(value) && std::ranges::count(sweep_.settings.named, row.name) > 0)
      parts.push_back(fmt::format("{} = {}", row.name, options::to_text(value)));
  }
  if (sweep_.settings.start) parts.emplace_back("a given start");
  return fmt::format("Fixed: {}.", fmt::join(parts, ", "));
}

}  // namespace siadmm::report
