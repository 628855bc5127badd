#pragma once

#include <functional>
#include "report/plot.hpp"

namespace siadmm::report {

struct HeatTile {
  double x;
  double y;
  double share;  // from 0 to 1, or NaN; it sets the shade
  Flag flag = Flag::none;
  std::string text = {};  // in the place of the share as a percentage
};

struct HeatPanel {
  std::string title;
  std::string x_label = {};
  std::vector<HeatTile> tiles = {};
  std::function<double(double)> curve = {};  // y as a function of x, to be drawn over the tiles
};

/// Each distinct x is a column and each y a row, evenly spaced.
struct HeatMap {
  std::string title;
  std::string y_label;
  std::vector<HeatPanel> panels;
  std::vector<std::string> notes = {};
  std::string curve_label = {};
};

Drawing draw(const HeatMap& map);

}  // namespace siadmm::report
