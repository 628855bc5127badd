#include "report/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace siadmm::report {
namespace {

/// 1, 2 or 5 times a power of ten, cutting the span into at most about seven.
double round_step(double span) {
  const double unit = std::pow(10, std::floor(std::log10(span / 7)));
  for (const double multiple : {1.0, 2.0, 5.0}) {
    if (span <= 7 * multiple * unit) return multiple * unit;
  }
  return 10 * unit;
}

std::string with_minus_sign(std::string number) { return number[0] == '-' ? "−" + number.substr(1) : number; }

}  // namespace

bool Axis::can_show(double value, bool logarithmic) {
  return std::isfinite(value) && (!logarithmic || value > 0);
}

Axis::Axis(const std::vector<double>& values, bool logarithmic, double first_pixel, double last_pixel)
    : logarithmic_(logarithmic), first_pixel_(first_pixel), last_pixel_(last_pixel) {
  if (values.empty()) return;
  const auto [least, greatest] = std::ranges::minmax(values);
  low_ = logarithmic ? std::log10(least) : least;
  high_ = logarithmic ? std::log10(greatest) : greatest;
  const bool flat = high_ - low_ <= 1e-9 * std::abs(high_);
  const double margin =
      flat ? (logarithmic || high_ == 0 ? 0.5 : std::abs(high_) / 2) : 0.04 * (high_ - low_);
  low_ -= margin;
  high_ += margin;
}

double Axis::place(double position) const {
  return first_pixel_ +
         (last_pixel_ - first_pixel_) * std::clamp((position - low_) / (high_ - low_), 0.0, 1.0);
}

double Axis::pixel(double value) const {
  return place(!logarithmic_ ? value : value > 0 ? std::log10(value) : low_);
}

std::vector<Axis::Tick> Axis::decade_ticks() const {
  const double span = high_ - low_;
  const int stride = span <= 9 ? 1 : static_cast<int>(round_step(span));
  std::vector<Tick> ticks;
  for (int decade = static_cast<int>(std::floor(low_)); decade <= high_; ++decade) {
    for (int digit = 1; digit <= (stride == 1 ? 9 : 1); ++digit) {
      const double position = decade + std::log10(digit);
      if (position < low_ || position > high_ || decade % stride != 0) continue;
      Tick& tick = ticks.emplace_back(Tick{place(position), ""});
      if (span < 2 && (digit == 1 || digit == 2 || digit == 5)) {
        tick.label = fmt::format("{:g}", digit * std::pow(10, decade));
      } else if (digit == 1) {
        tick = {tick.pixel, "10", with_minus_sign(std::to_string(decade))};
      }
    }
  }
  return ticks;
}

std::vector<Axis::Tick> Axis::ticks() const {
  if (logarithmic_ && high_ - low_ > 0.8) return decade_ticks();
  const double low = logarithmic_ ? std::pow(10, low_) : low_;
  const double high = logarithmic_ ? std::pow(10, high_) : high_;
  const double step = round_step(high - low);
  std::vector<Tick> ticks;
  for (auto k = static_cast<long long>(std::ceil(low / step)); static_cast<double>(k) * step <= high; ++k) {
    const double value = static_cast<double>(k) * step;
    ticks.push_back({pixel(value), with_minus_sign(fmt::format("{:g}", value))});
  }
  return ticks;
}

}  // namespace siadmm::report
