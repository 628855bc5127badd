#include "report/heat_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace siadmm::report {
namespace {

constexpr double kTileWidth = 44;
constexpr double kTileHeight = 34;
constexpr const char* kAlarm = "#D55E00";

std::vector<double> distinct(std::span<const HeatPanel> panels, double HeatTile::*coordinate) {
  std::set<double> values;
  for (const HeatPanel& panel : panels) {
    for (const HeatTile& tile : panel.tiles) values.insert(tile.*coordinate);
  }
  return {values.begin(), values.end()};
}

/// Where a value lies among the rows or columns. Between two, and beyond the ends, it goes by its logarithm.
double place_of(const std::vector<double>& values, double value) {
  if (values.size() == 1) return 0;
  const auto after = std::ranges::lower_bound(values.begin() + 1, values.end() - 1, value);
  return static_cast<double>(after - values.begin()) -
         std::log(*after / value) / std::log(*after / after[-1]);
}

Scale scale_of(const std::vector<double>& values, std::string label) {
  Scale scale{std::move(label), -0.5, static_cast<double>(values.size()) - 0.5};
  for (const double value : values)
    scale.categories.push_back(value >= 100 && value < 1e6 ? fmt::format("{:.0f}", value)
                                                           : fmt::format("{:.3g}", value));
  return scale;
}

/// From near white to deep blue, so that it reads in grey too.
std::string shade(double share) {
  if (std::isnan(share)) return "#d9d9d9";
  const auto mix = [&](double light, double dark) { return std::lround(std::lerp(light, dark, share)); };
  return fmt::format("#{:02x}{:02x}{:02x}", mix(241, 8), mix(246, 69), mix(252, 148));
}

void add_tile(const HeatTile& tile, double x, double y, Panel& panel) {
  const double share = tile.flag == Flag::diverged ? NAN : tile.share;
  panel.tiles.push_back({x, y, shade(share),
                         std::isnan(share)   ? ""
                         : tile.text.empty() ? fmt::format("{:.0f}%", 100 * share)
                                             : tile.text,
                         share > 0.55 ? "#ffffff" : "#222222"});
  if (tile.flag == Flag::diverged) panel.markers.push_back({x, y, Symbol::cross, kAlarm});
  if (tile.flag == Flag::warned) panel.markers.push_back({x + 0.36, y + 0.32, Symbol::ring, kAlarm});
}

Line curve_over(const HeatPanel& panel, const std::vector<double>& columns, const std::vector<double>& rows) {
  constexpr int kPieces = 8;
  Line line{{}, {}, kAlarm};
  for (std::size_t k = 1; k < columns.size(); ++k) {
    for (int piece = k == 1 ? 0 : 1; piece <= kPieces; ++piece) {
      const double x = columns[k - 1] * std::pow(columns[k] / columns[k - 1], 1.0 * piece / kPieces);
      line.x.push_back(place_of(columns, x));
      line.y.push_back(place_of(rows, panel.curve(x)));
    }
  }
  return line;
}

}  // namespace

Drawing draw(const HeatMap& map) {
  constexpr double kWidestRow = 800;
  const std::vector<double> rows = distinct(map.panels, &HeatTile::y);
  Drawing drawing{.title = map.title,
                  .notes = map.notes,
                  .panel_width = 3 * kTileWidth,
                  .panel_height = kTileHeight * static_cast<double>(std::max<std::size_t>(3, rows.size()))};
  std::set<Flag> flags;
  for (const HeatPanel& own : map.panels) {
    const std::vector<double> columns = distinct({&own, 1}, &HeatTile::x);
    Panel& panel = drawing.panels.emplace_back(
        Panel{own.title, scale_of(columns, own.x_label), scale_of(rows, map.y_label)});
    for (const HeatTile& tile : own.tiles) {
      add_tile(tile, std::round(place_of(columns, tile.x)), std::round(place_of(rows, tile.y)), panel);
      flags.insert(tile.flag);
    }
    if (own.curve) panel.lines.push_back(curve_over(own, columns, rows));
    drawing.panel_width = std::max(drawing.panel_width, kTileWidth * static_cast<double>(columns.size()));
  }
  drawing.columns = std::clamp<std::size_t>(static_cast<std::size_t>(kWidestRow / drawing.panel_width), 1,
                                            map.panels.size());
  if (std::ranges::any_of(map.panels, [](const HeatPanel& own) { return own.curve != nullptr; }))
    drawing.legend.push_back({map.curve_label, kAlarm, Dashes::solid});
  flags.erase(Flag::none);
  for (const Flag flag : flags) drawing.legend.push_back(legend_of(flag, kAlarm));
  return drawing;
}

}  // namespace siadmm::report
