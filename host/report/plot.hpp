#pragma once

#include <cmath>
#include <string>
#include <vector>

namespace siadmm::report {

struct PlotPoint {
  double x;
  double y;  // infinity ends the curve with a cross: the run blew up
  double low = NAN;
  double high = NAN;
};

struct Series {
  std::string label;  // none keeps it out of the legend, and draws it grey
  std::vector<PlotPoint> points = {};
  bool dashed = false;
};

struct Plot {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series = {};
  std::string note = {};  // under the axes
  bool log_x = true;
  bool log_y = true;
};

/// Points that an axis cannot show are left out.
std::string to_svg(const Plot& plot);

}  // namespace siadmm::report
