#include "report/heat_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "report/output_table.hpp"

namespace siadmm::report {
namespace {

constexpr double kMargin = 66;  // to the left of each panel
constexpr double kFirstRow = 58;
constexpr double kTileWidth = 48;
constexpr double kTileHeight = 38;
constexpr const char* kCentred = R"(text-anchor="middle" font-size="12")";

std::set<double> distinct(const std::vector<HeatPanel>& panels, double HeatTile::*coordinate) {
  std::set<double> values;
  for (const HeatPanel& panel : panels) {
    for (const HeatTile& tile : panel.tiles) values.insert(tile.*coordinate);
  }
  return values;
}

double place_of(const std::set<double>& values, double value) {
  return static_cast<double>(std::distance(values.begin(), values.find(value)));
}

std::string as_tick(double value) {
  return value >= 100 && value < 1e6 ? fmt::format("{:.0f}", value) : fmt::format("{:.3g}", value);
}

/// From near white to deep blue, so that it reads in grey too.
std::string shade(double share) {
  if (std::isnan(share)) return "#d9d9d9";
  const auto mix = [&](double light, double dark) { return std::lround(std::lerp(light, dark, share)); };
  return fmt::format("#{:02x}{:02x}{:02x}", mix(241, 8), mix(246, 69), mix(252, 148));
}

void draw_tile(Svg& svg, const HeatTile& tile, double left, double top) {
  const double share = tile.flag == Flag::diverged ? NAN : tile.share;
  svg.add(fmt::format(R"(<rect x="{}" y="{}" width="{}" height="{}" fill="{}" stroke="#fff"/>)", left, top,
                      kTileWidth, kTileHeight, shade(share)));
  if (tile.flag == Flag::diverged)
    return svg.flag(tile.flag, left + kTileWidth / 2, top + kTileHeight / 2, "#D55E00");
  if (!std::isnan(share)) {
    svg.text(left + kTileWidth / 2, top + kTileHeight / 2 + 6, fmt::format("{:.0f}%", 100 * share),
             fmt::format(R"({} fill="{}")", kCentred, share > 0.55 ? "#fff" : "#222"));
  }
  svg.flag(tile.flag, left + kTileWidth - 7, top + 7, "#D55E00");
}

/// Returns its width.
double draw_panel(Svg& svg, const HeatPanel& panel, const std::set<double>& rows, double left,
                  double bottom) {
  const std::set<double> columns = distinct({panel}, &HeatTile::x);
  const double width = kTileWidth * static_cast<double>(columns.size());
  const auto left_of = [&](double x) { return left + kTileWidth * place_of(columns, x); };
  const auto top_of = [&](double y) { return bottom - kTileHeight * (place_of(rows, y) + 1); };
  for (const HeatTile& tile : panel.tiles) draw_tile(svg, tile, left_of(tile.x), top_of(tile.y));
  for (const double x : columns) svg.text(left_of(x) + kTileWidth / 2, bottom + 17, as_tick(x), kCentred);
  for (const double y : rows)
    svg.text(left - 6, top_of(y) + kTileHeight / 2 + 4, as_tick(y), R"(text-anchor="end" font-size="12")");
  svg.text(left, kFirstRow - 9, escape_markup(panel.title));
  svg.text(left + width / 2, bottom + 38, escape_markup(panel.x_label), R"(text-anchor="middle")");
  return std::max(width, text_width(panel.title, 13) - kMargin / 2);
}

}  // namespace

std::string to_svg(const HeatMap& map) {
  const std::set<double> rows = distinct(map.panels, &HeatTile::y);
  const double bottom = kFirstRow + kTileHeight * static_cast<double>(rows.size());
  Svg svg;
  svg.text(kMargin, 24, escape_markup(map.title), R"(font-size="14" font-weight="bold")");
  svg.text(-(kFirstRow + bottom) / 2, 17, escape_markup(map.y_label),
           R"svg(text-anchor="middle" transform="rotate(-90)")svg");
  double right = 0;
  std::set<Flag> flags;
  for (const HeatPanel& panel : map.panels) {
    right += kMargin + draw_panel(svg, panel, rows, right + kMargin, bottom);
    for (const HeatTile& tile : panel.tiles) flags.insert(tile.flag);
  }
  flags.erase(Flag::none);
  double key = kMargin;
  for (const Flag flag : flags) {
    svg.flag(flag, key + 5, bottom + 56, "#D55E00");
    svg.text(key + 16, bottom + 60, meaning_of(flag), R"(font-size="12")");
    key += 130;
  }
  return svg.document(std::max(right + kMargin / 2, kMargin + text_width(map.title, 14)),
                      bottom + (flags.empty() ? 50 : 72), map.title);
}

}  // namespace siadmm::report
