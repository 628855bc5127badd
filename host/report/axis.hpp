#pragma once

#include <fmt/core.h>

#include <cmath>

#include "report/drawing.hpp"

namespace siadmm::report {

/// 1, 2 or 5 times a power of ten, cutting the span into at most `most`.
inline double round_step(double span, double most) {
  const double unit = std::pow(10, std::floor(std::log10(span / most)));
  for (const double multiple : {1.0, 2.0, 5.0}) {
    if (span <= most * multiple * unit) return multiple * unit;
  }
  return 10 * unit;
}

inline std::string with_minus_sign(std::string number) {
  return number[0] == '-' ? "−" + number.substr(1) : number;
}

/// Maps a scale to pixels, and chooses round ticks.
class Axis {
 public:
  struct Tick {
    double pixel;
    std::string label;          // empty for a minor tick
    std::string exponent = {};  // to be raised beside it
  };

  Axis(const Scale& scale, double first_pixel, double last_pixel)
      : scale_(scale),
        first_pixel_(first_pixel),
        last_pixel_(last_pixel),
        low_(scale.logarithmic ? std::log10(scale.low) : scale.low),
        high_(scale.logarithmic ? std::log10(scale.high) : scale.high) {}

  /// Values beyond the ends fall beyond their pixels.
  double pixel(double value) const { return place(scale_.logarithmic ? std::log10(value) : value); }
  /// With at most about this many labels.
  std::vector<Tick> ticks(double most) const {
    std::vector<Tick> ticks;
    const std::size_t count = scale_.categories.size();
    const auto stride = static_cast<std::size_t>(std::ceil(static_cast<double>(count) / (2 * most)));
    ticks.reserve(count);
    for (std::size_t k = 0; k < count; ++k)
      ticks.push_back({pixel(static_cast<double>(k)), k % stride == 0 ? scale_.categories[k] : ""});
    if (count > 0) return ticks;
    if (scale_.logarithmic && high_ - low_ > 0.8) return decade_ticks(most);
    const double step = round_step(scale_.high - scale_.low, most);
    for (auto k = std::llround(std::ceil(scale_.low / step)); static_cast<double>(k) * step <= scale_.high;
         ++k) {
      const double value = static_cast<double>(k) * step;
      ticks.push_back({pixel(value), with_minus_sign(fmt::format("{:g}", value))});
    }
    return ticks;
  }

 private:
  double place(double position) const {
    return first_pixel_ + (last_pixel_ - first_pixel_) * (position - low_) / (high_ - low_);
  }

  std::vector<Tick> decade_ticks(double most) const {
    const double span = high_ - low_;
    const int stride = span <= most + 2 ? 1 : static_cast<int>(round_step(span, most));
    std::vector<Tick> ticks;
    for (int decade = static_cast<int>(std::floor(low_)); decade <= high_; ++decade) {
      for (int digit = 1; digit <= (stride == 1 ? 9 : 1); ++digit) {
        const double position = decade + std::log10(digit);
        if (position < low_ || position > high_ || decade % stride != 0) continue;
        Tick& tick = ticks.emplace_back(Tick{place(position), ""});
        if (span < 2 && (digit == 1 || (most < 5 ? digit == 3 : digit == 2 || digit == 5))) {
          tick.label = fmt::format("{:g}", digit * std::pow(10, decade));
        } else if (digit == 1) {
          tick = {tick.pixel, "10", with_minus_sign(std::to_string(decade))};
        }
      }
    }
    return ticks;
  }

  const Scale& scale_;
  double first_pixel_;
  double last_pixel_;
  double low_;  // in decades, if logarithmic
  double high_;
};

}  // namespace siadmm::report
