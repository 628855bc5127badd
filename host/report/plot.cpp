#include "report/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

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

std::vector<PlotPoint> showable(const Plot& plot, const Series& series,
                                double PlotPoint::*y = &PlotPoint::y) {
  std::vector<PlotPoint> points = series.points;
  std::erase_if(points, [&](const PlotPoint& p) {
    return !Axis::can_show(p.x, plot.log_x) || !Axis::can_show(p.*y, plot.log_y) ||
           (p.flag == Flag::diverged && y == &PlotPoint::y);
  });
  return points;
}

class Canvas : public Svg {
 public:
  Canvas(const Plot& plot, const std::vector<double>& xs, const std::vector<double>& ys)
      : plot_(plot), x_(xs, plot.log_x, kLeft, kRight), y_(ys, plot.log_y, kBottom, kTop) {}

  void frame() {
    for (const Axis::Tick& tick : x_.ticks()) {
      if (!tick.label.empty()) line(tick.pixel, kTop, tick.pixel, kBottom, "#e4e4e4");
      line(tick.pixel, kBottom, tick.pixel, kBottom + (tick.label.empty() ? 3 : 5), "#222");
      label(tick, tick.pixel, kBottom + 22, "middle");
    }
    for (const Axis::Tick& tick : y_.ticks()) {
      if (!tick.label.empty()) line(kLeft, tick.pixel, kRight, tick.pixel, "#e4e4e4");
      line(kLeft - (tick.label.empty() ? 3 : 5), tick.pixel, kLeft, tick.pixel, "#222");
      label(tick, kLeft - 8, tick.pixel + 4.5, "end");
    }
    add(fmt::format(R"(<path d="M{} {}H{}V{}H{}Z" fill="none" stroke="#222"/>)", kLeft, kTop, kRight, kBottom,
                    kLeft));
    text(kLeft, kTop - 14, escape_markup(plot_.title), R"(font-size="14" font-weight="bold")");
    text((kLeft + kRight) / 2, kBottom + 44, escape_markup(plot_.x_label), R"(text-anchor="middle")");
    text(-(kTop + kBottom) / 2, 17, escape_markup(plot_.y_label),
         R"svg(text-anchor="middle" transform="rotate(-90)")svg");
  }

  void curve(const Series& series, Pen pen) {
    const std::vector<PlotPoint> points = showable(plot_, series);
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
      add(fmt::format(R"(<polygon points="{}{}" fill="{}" opacity="{}"/>)", upper, lower, pen.colour,
                      plot_.series.size() > 3 ? 0.1 : 0.22));
    if (!path.empty()) add(fmt::format(R"(<polyline points="{}" {}/>)", path, pen.stroke()));
    for (const PlotPoint& p : points) {
      if (p.flag != Flag::none) {
        flag(p.flag, x_.pixel(p.x), y_.pixel(p.y), pen.colour);
      } else if (points.size() <= kMostMarkers) {
        add(fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.4" fill="{}"/>)", x_.pixel(p.x),
                        y_.pixel(p.y), pen.colour));
      }
    }
    if (blew_up(series) && !points.empty())
      flag(Flag::diverged, x_.pixel(points.back().x), y_.pixel(points.back().y), pen.colour);
    for (const PlotPoint& p : series.points) {
      if (p.flag == Flag::diverged && Axis::can_show(p.x, plot_.log_x))
        flag(p.flag, x_.pixel(p.x), kTop + 8 + 12 * crosses_at_[p.x]++, pen.colour);
      flags.insert(p.flag);
    }
    reference(series, pen.colour);
  }

  void mark(const Mark& mark, Pen pen) {
    add(fmt::format(R"(<path d="M{:.1f} {}V{}" {}/>)", x_.pixel(mark.x), kTop, kBottom, pen.stroke()));
    legend_entry(mark.label, pen);
  }

  void legend_entry(const std::string& label, Pen pen, Flag kind = Flag::none) {
    const double y = legend_bottom;
    if (kind == Flag::none) add(fmt::format(R"(<path d="M{} {}h22" {}/>)", kRight + 12, y, pen.stroke()));
    flag(kind, kRight + 23, y, pen.colour);
    text(kRight + 40, y + 4, escape_markup(label), R"(font-size="12")");
    legend_bottom += kLegendRow;
    legend_right = std::max(legend_right, kRight + 48 + text_width(label, 12));
  }

  static bool blew_up(const Series& series) {
    return !series.points.empty() && std::isinf(series.points.back().y) &&
           series.points.back().flag == Flag::none;
  }

  double legend_bottom = kTop + 8;
  double legend_right = kRight + 20;
  std::set<Flag> flags;  // that were drawn
  bool has_reference = false;

 private:
  std::string at(double x, double y) const { return fmt::format("{:.1f},{:.1f} ", x_.pixel(x), y_.pixel(y)); }

  void line(double x1, double y1, double x2, double y2, const char* colour) {
    add(fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="{}"/>)", x1, y1, x2, y2, colour));
  }

  // An exponent is a text of its own, since converters to PDF misplace a raised span.
  void label(const Axis::Tick& tick, double x, double y, std::string_view anchor) {
    if (tick.label.empty()) return;
    if (tick.exponent.empty()) return text(x, y, tick.label, fmt::format(R"(text-anchor="{}")", anchor));
    const double joint = anchor == "end" ? x - text_width(tick.exponent, 11) : x + 3;
    text(joint, y, tick.label, R"(text-anchor="end")");
    text(joint, y - 6, tick.exponent, R"(font-size="10")");
  }

  // A dash at each point shows one that has no neighbour.
  void reference(const Series& series, const char* colour) {
    std::string path;
    for (const PlotPoint& p : showable(plot_, series, &PlotPoint::reference)) {
      path += at(p.x, p.reference);
      add(fmt::format(R"(<path d="M{}m-4 0h8" stroke="{}"/>)", at(p.x, p.reference), colour));
    }
    if (path.empty()) return;
    add(fmt::format(R"(<polyline points="{}" {}/>)", path, Pen{colour, kDashes[2]}.stroke()));
    has_reference = true;
  }

  const Plot& plot_;
  Axis x_;
  Axis y_;
  std::map<double, int> crosses_at_;  // each x, so that they stack and do not hide each other
};

/// With axes that hold all that is to be drawn.
Canvas canvas_for(const Plot& plot) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Series& series : plot.series) {
    for (const PlotPoint& p : showable(plot, series)) {
      xs.push_back(p.x);
      ys.push_back(p.y);
      if (std::isfinite(p.high)) ys.push_back(p.high);
      if (std::isfinite(p.low)) ys.push_back(plot.log_y ? std::max(p.low, p.y / 10) : p.low);
    }
    for (const PlotPoint& p : showable(plot, series, &PlotPoint::reference)) ys.push_back(p.reference);
    for (const PlotPoint& p : series.points) {
      if (p.flag == Flag::diverged && Axis::can_show(p.x, plot.log_x)) xs.push_back(p.x);
    }
  }
  Canvas canvas(plot, xs, ys);
  canvas.frame();
  if (ys.empty())
    canvas.text((kLeft + kRight) / 2, (kTop + kBottom) / 2, "no finite value to show",
                R"(text-anchor="middle")");
  return canvas;
}

}  // namespace

std::string to_svg(const Plot& plot) {
  Canvas canvas = canvas_for(plot);
  std::size_t drawn = 0;
  for (const Series& series : plot.series) {
    const bool coloured = plot.series.size() == 1 || plot.colours_unlabelled;
    if (series.label.empty())
      canvas.curve(series, {coloured ? kColours[drawn++ % kColours.size()] : "#b8b8b8", "none"});
  }
  for (const Series& series : plot.series) {
    if (series.label.empty()) continue;
    const Pen pen{kColours[drawn % kColours.size()],
                  kDashes[series.dashed ? 1 : drawn / kColours.size() % kDashes.size()]};
    canvas.curve(series, pen);
    canvas.legend_entry(series.label + (Canvas::blew_up(series) ? " (blew up)" : ""), pen);
    ++drawn;
  }
  for (std::size_t k = 0; k < plot.marks.size(); ++k) {
    if (Axis::can_show(plot.marks[k].x, plot.log_x)) canvas.mark(plot.marks[k], {"#666", kDashes[1 + k % 2]});
  }
  if (canvas.has_reference) canvas.legend_entry(plot.reference_label, {"#555", kDashes[2]});
  for (const Flag flag : canvas.flags) {
    if (flag != Flag::none) canvas.legend_entry(meaning_of(flag), {"#555", "none"}, flag);
  }
  canvas.text(kLeft, kBottom + 65, escape_markup(plot.note), R"(font-size="11" fill="#555")");
  return canvas.document(
      std::max({canvas.legend_right, kLeft + text_width(plot.title, 14), kLeft + text_width(plot.note, 10)}),
      std::max(kBottom + 76, canvas.legend_bottom + 10), plot.title);
}

}  // namespace siadmm::report
