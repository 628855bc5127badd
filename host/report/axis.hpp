#pragma once

#include <string>
#include <vector>

namespace siadmm::report {

/// Maps values to pixels, and chooses round ticks.
class Axis {
 public:
  struct Tick {
    double pixel;
    std::string label;          // empty for a minor tick
    std::string exponent = {};  // to be raised beside it
  };

  Axis(const std::vector<double>& values, bool logarithmic, double first_pixel, double last_pixel);

  static bool can_show(double value, bool logarithmic);

  /// Values beyond the ends are pinned to them.
  double pixel(double value) const;
  std::vector<Tick> ticks() const;

 private:
  double place(double position) const;
  std::vector<Tick> decade_ticks() const;

  bool logarithmic_;
  double first_pixel_;
  double last_pixel_;
  double low_ = 0;  // in decades, if logarithmic
  double high_ = 1;
};

}  // namespace siadmm::report
