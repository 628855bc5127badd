#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "report/svg.hpp"

namespace siadmm::report {

struct PlotPoint {
  double x;
  double y;  // infinity ends the curve with a cross: the run blew up
  double low = NAN;
  double high = NAN;
  double reference = NAN;  // drawn dotted, in the curve's colour
  Flag flag = Flag::none;  // a diverged point is drawn at the top, whatever its y
};

struct Series {
  std::string label;  // none keeps it out of the legend, and draws it grey
  std::vector<PlotPoint> points = {};
  bool dashed = false;
};

/// A vertical line, named in the legend.
struct Mark {
  double x;
  std::string label;
};

struct Plot {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series = {};
  std::string note = {};  // under the axes
  bool log_x = true;
  bool log_y = true;
  std::vector<Mark> marks = {};
  std::string reference_label = {};
  bool colours_unlabelled = false;  // in place of grey, for a plot without a legend
};

/// Points that an axis cannot show are left out.
std::string to_svg(const Plot& plot);

}  // namespace siadmm::report
