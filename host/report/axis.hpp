#pragma once

#include "report/drawing.hpp"

namespace siadmm::report {

/// Maps a scale to pixels, and chooses round ticks.
class Axis {
 public:
  struct Tick {
    double pixel;
    std::string label;          // empty for a minor tick
    std::string exponent = {};  // to be raised beside it
  };

  Axis(const Scale& scale, double first_pixel, double last_pixel);

  /// Values beyond the ends fall beyond their pixels.
  double pixel(double value) const { return place(scale_.logarithmic ? std::log10(value) : value); }
  /// With at most about this many labels.
  std::vector<Tick> ticks(double most) const;

 private:
  double place(double position) const;
  std::vector<Tick> decade_ticks(double most) const;

  const Scale& scale_;
  double first_pixel_;
  double last_pixel_;
  double low_;  // in decades, if logarithmic
  double high_;
};

}  // namespace siadmm::report
