#pragma once

#include <vector>

#include "report/svg.hpp"

namespace siadmm::report {

struct HeatTile {
  double x;
  double y;
  double share;  // from 0 to 1, or NaN
  Flag flag = Flag::none;
};

struct HeatPanel {
  std::string title;
  std::string x_label = {};
  std::vector<HeatTile> tiles = {};
};

/// Panels side by side. Each distinct x is a column and each y a row, evenly spaced.
struct HeatMap {
  std::string title;
  std::string y_label;
  std::vector<HeatPanel> panels;
};

std::string to_svg(const HeatMap& map);

}  // namespace siadmm::report
