#include "report/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "report/axis.hpp"
#include "report/output_table.hpp"

namespace siadmm::report {
namespace {

constexpr double kLeft = 72;
constexpr double kRight = 512;
constexpr double kTop = 38;
constexpr double kBottom = 338;
constexpr double kLegendRow = 18;
constexpr std::size_t kMostMarkers = 24;

// Okabe and Ito's colours, which colour-blind readers can tell apart, then dashes to tell more curves apart.
constexpr std::array kColours{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"};
constexpr std::array kDashes{"none", "7 3", "2 3"};

struct Pen {
  const char* colour;
  const char* dashes;

  std::string stroke() const {
    return fmt::format(
        R"(fill="none" stroke="{}" stroke-width="1.7" stroke-linejoin="round" stroke-dasharray="{}")", colour,
        dashes);
  }
};

std::vector<PlotPoint> showable(const Plot& plot, const Series& series) {
  std::vector<PlotPoint> points = series.points;
  std::erase_if(points, [&](const PlotPoint& p) {
    return !Axis::can_show(p.x, plot.log_x) || !Axis::can_show(p.y, plot.log_y);
  });
  return points;
}

class Canvas {
 public:
  Canvas(const Plot& plot, const std::vector<double>& xs, const std::vector<double>& ys)
      : plot_(plot), x_(xs, plot.log_x, kLeft, kRight), y_(ys, plot.log_y, kBottom, kTop) {}

  void text(double x, double y, const std::string& markup, const char* attributes = "") {
    svg_ += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes, markup);
  }

  void frame() {
    for (const Axis::Tick& tick : x_.ticks()) {
      if (!tick.label.empty()) line(tick.pixel, kTop, tick.pixel, kBottom, "#e4e4e4");
      line(tick.pixel, kBottom, tick.pixel, kBottom + (tick.label.empty() ? 3 : 5), "#222");
      if (!tick.label.empty()) text(tick.pixel, kBottom + 22, tick.label, R"(text-anchor="middle")");
    }
    for (const Axis::Tick& tick : y_.ticks()) {
      if (!tick.label.empty()) line(kLeft, tick.pixel, kRight, tick.pixel, "#e4e4e4");
      line(kLeft - (tick.label.empty() ? 3 : 5), tick.pixel, kLeft, tick.pixel, "#222");
      if (!tick.label.empty()) text(kLeft - 8, tick.pixel + 4.5, tick.label, R"(text-anchor="end")");
    }
    svg_ += fmt::format("<path d=\"M{} {}H{}V{}H{}Z\" fill=\"none\" stroke=\"#222\"/>\n", kLeft, kTop, kRight,
                        kBottom, kLeft);
    text(kLeft, kTop - 14, escape_markup(plot_.title), R"(font-size="14" font-weight="bold")");
    text((kLeft + kRight) / 2, kBottom + 44, escape_markup(plot_.x_label), R"(text-anchor="middle")");
    text(-(kTop + kBottom) / 2, 17, escape_markup(plot_.y_label),
         R"svg(text-anchor="middle" transform="rotate(-90)")svg");
  }

  void curve(const Series& series, Pen pen) {
    const std::vector<PlotPoint> points = showable(plot_, series);
    if (points.empty()) return;
    std::string path;
    std::string upper;
    std::string lower;
    for (const PlotPoint& p : points) {
      path += at(p.x, p.y);
      if (std::isnan(p.low) || std::isnan(p.high)) continue;
      upper += at(p.x, p.high);
      // An interval that reaches below zero has no end on a log axis, and is cut a decade down.
      lower.insert(0, at(p.x, plot_.log_y ? std::max(p.low, p.y / 10) : p.low));
    }
    if (!upper.empty())
      svg_ +=
          fmt::format("<polygon points=\"{}{}\" fill=\"{}\" opacity=\"0.22\"/>\n", upper, lower, pen.colour);
    svg_ += fmt::format("<polyline points=\"{}\" {}/>\n", path, pen.stroke());
    for (std::size_t k = 0; points.size() <= kMostMarkers && k < points.size(); ++k) {
      svg_ += fmt::format("<circle cx=\"{:.1f}\" cy=\"{:.1f}\" r=\"2.4\" fill=\"{}\"/>\n",
                          x_.pixel(points[k].x), y_.pixel(points[k].y), pen.colour);
    }
    if (blew_up(series)) {
      svg_ += fmt::format("<path d=\"M{}m-5 -5l10 10m0 -10l-10 10\" {}/>\n",
                          at(points.back().x, points.back().y), Pen{pen.colour, "none"}.stroke());
    }
  }

  void legend_entry(std::size_t row, const std::string& label, Pen pen) {
    const double y = kTop + 8 + kLegendRow * static_cast<double>(row);
    svg_ += fmt::format("<path d=\"M{} {}h22\" {}/>\n", kRight + 12, y, pen.stroke());
    text(kRight + 40, y + 4, escape_markup(label), R"(font-size="12")");
  }

  static bool blew_up(const Series& series) {
    return !series.points.empty() && std::isinf(series.points.back().y);
  }
  const std::string& svg() const { return svg_; }

 private:
  std::string at(double x, double y) const { return fmt::format("{:.1f},{:.1f} ", x_.pixel(x), y_.pixel(y)); }

  void line(double x1, double y1, double x2, double y2, const char* colour) {
    svg_ += fmt::format("<path d=\"M{:.1f} {:.1f}L{:.1f} {:.1f}\" stroke=\"{}\"/>\n", x1, y1, x2, y2, colour);
  }

  const Plot& plot_;
  Axis x_;
  Axis y_;
  std::string svg_;
};

double text_width(const std::string& text, double font_size) {
  return 0.58 * font_size * static_cast<double>(display_width(text));
}

}  // namespace

std::string to_svg(const Plot& plot) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Series& series : plot.series) {
    for (const PlotPoint& p : showable(plot, series)) {
      xs.push_back(p.x);
      ys.push_back(p.y);
      if (std::isfinite(p.high)) ys.push_back(p.high);
      if (std::isfinite(p.low)) ys.push_back(plot.log_y ? std::max(p.low, p.y / 10) : p.low);
    }
  }
  Canvas canvas(plot, xs, ys);
  canvas.frame();
  if (xs.empty())
    canvas.text((kLeft + kRight) / 2, (kTop + kBottom) / 2, "no finite value to show",
                R"(text-anchor="middle")");

  double width =
      std::max({kRight + 20, kLeft + text_width(plot.title, 14), kLeft + text_width(plot.note, 10)});
  for (const Series& series : plot.series) {
    if (series.label.empty())
      canvas.curve(series, {plot.series.size() == 1 ? kColours[0] : "#b8b8b8", "none"});
  }
  std::size_t row = 0;
  for (const Series& series : plot.series) {
    if (series.label.empty()) continue;
    const Pen pen{kColours[row % kColours.size()],
                  kDashes[series.dashed ? 1 : row / kColours.size() % kDashes.size()]};
    const std::string label = series.label + (Canvas::blew_up(series) ? " (blew up)" : "");
    canvas.curve(series, pen);
    canvas.legend_entry(row++, label, pen);
    width = std::max(width, kRight + 48 + text_width(label, 12));
  }
  canvas.text(kLeft, kBottom + 65, escape_markup(plot.note), R"(font-size="11" fill="#555")");
  const double height = std::max(kBottom + 76, kTop + kLegendRow * static_cast<double>(row + 1));
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:.0f}\" height=\"{1:.0f}\" viewBox=\"0 0 {0:.0f} "
      "{1:.0f}\" role=\"img\" "
      "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"#222\">\n<title>{2}</title>\n"
      "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{3}</svg>\n",
      width, height, escape_markup(plot.title), canvas.svg());
}

}  // namespace siadmm::report
