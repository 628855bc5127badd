// A figure with every choice made: its limits, colours and marks, in the units of its data. The SVG writer
// and Python's matplotlib writer both draw it, and decide nothing about what it shows.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/json.hpp"

namespace siadmm::report {

enum class Dashes : std::uint8_t { none, solid, dashed, dotted };  // `none` draws no line
enum class Symbol : std::uint8_t { none, dot, ring, cross, up, down, bar };

struct Scale {
  std::string label = {};
  double low = 0;
  double high = 1;
  bool logarithmic = false;
  std::vector<std::string> categories = {};  // at 0, 1, ..., in the place of numbers
};

struct Line {
  std::vector<double> x;
  std::vector<double> y;  // it is cut where it leaves the panel
  std::string colour;
  Dashes dashes = Dashes::solid;
  std::string label = {};
};

struct Band {
  std::vector<double> x = {};
  std::vector<double> low = {};
  std::vector<double> high = {};
  std::string colour = {};
  double opacity = 0;
};

struct Marker {
  double x;
  double y;
  Symbol symbol;
  std::string colour;
  double right = 0;  // these two move it by pixels, which may take it out of the panel
  double up = 0;
};

/// A square of side 1.
struct Tile {
  double x;
  double y;
  std::string colour;
  std::string text = {};
  std::string text_colour = {};
};

struct Panel {
  std::string title;
  Scale x;
  Scale y;
  std::vector<Tile> tiles = {};
  std::vector<Band> bands = {};
  std::vector<Line> lines = {};
  std::vector<Marker> markers = {};
};

struct LegendEntry {
  std::string label;
  std::string colour;
  Dashes dashes = Dashes::none;
  Symbol symbol = Symbol::none;
};

struct Drawing {
  std::string title;
  std::vector<std::string> notes = {};  // under the panels
  std::vector<Panel> panels = {};       // row by row; they share their y scale
  std::vector<LegendEntry> legend = {};
  std::size_t columns = 1;
  double panel_width = 440;  // in pixels
  double panel_height = 300;
  double room_above = 0;  // for markers outside the panels
  double room_below = 0;
};

/// A figure of a report.
struct Figure {
  std::string name;  // of its file, without .svg
  Drawing drawing;
  std::string section = {};  // of report.html
};

std::string to_svg(const Drawing& drawing);
io::Json to_json(const Drawing& drawing);

}  // namespace siadmm::report
