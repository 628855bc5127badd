// Writes a Drawing as SVG. It uses no ids, so several figures can stand in one page.
#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "report/axis.hpp"
#include "report/output_table.hpp"

namespace siadmm::report {
namespace {

constexpr double kLeft = 76;
constexpr double kBetweenColumns = 26;
constexpr double kTextRow = 16;
constexpr double kLegendRow = 18;
constexpr const char* kCentred = R"(text-anchor="middle")";

/// About how many pixels the text takes.
double text_width(const std::string& text, double font_size) {
  return 0.54 * font_size * static_cast<double>(display_width(text));
}

/// Breaks it after a comma where it can, and else between words.
std::vector<std::string> wrapped(const std::string& text, double font_size, double width) {
  std::vector<std::string> lines;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    if (lines.empty()) {
      lines.push_back(word);
    } else if (text_width(lines.back() + " " + word, font_size) <= width) {
      lines.back() += " " + word;
    } else {
      const std::size_t comma = lines.back().rfind(", ");
      const bool keeps_clause =
          comma != std::string::npos && comma > lines.back().size() / 2 && !lines.back().ends_with(',');
      const std::string moved = keeps_clause ? lines.back().substr(comma + 2) + " " : "";
      if (keeps_clause) lines.back().resize(comma + 1);
      lines.push_back(moved + word);
    }
  }
  return lines;
}

std::string stroke(const std::string& colour, Dashes dashes = Dashes::solid) {
  return fmt::format(
      R"(fill="none" stroke="{}" stroke-width="1.7" stroke-linejoin="round" stroke-dasharray="{}")", colour,
      dashes == Dashes::dashed   ? "7 3"
      : dashes == Dashes::dotted ? "2 3"
                                 : "none");
}

class Svg {
 public:
  void add(const std::string& element) { body_ += element + '\n'; }

  void text(double x, double y, const std::string& words, const std::string& attributes = "") {
    if (!words.empty())
      add(fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes, escape_markup(words)));
  }

  void rule(double x1, double y1, double x2, double y2, const char* colour) {
    add(fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="{}"/>)", x1, y1, x2, y2, colour));
  }

  void symbol(Symbol kind, double x, double y, const std::string& colour) {
    const auto path = [&](const char* moves, const std::string& paint) {
      add(fmt::format(R"(<path d="M{:.1f} {:.1f}{}" {}/>)", x, y, moves, paint));
    };
    const auto circle = [&](double radius, const std::string& paint) {
      add(fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}" {}/>)", x, y, radius, paint));
    };
    const std::string filled = fmt::format(R"(fill="{}")", colour);
    switch (kind) {
      case Symbol::none:
        return;
      case Symbol::dot:
        return circle(2.4, filled);
      case Symbol::ring:
        return circle(4, fmt::format(R"(fill="#fff" stroke="{}" stroke-width="1.7")", colour));
      case Symbol::cross:
        return path("m-4 -4l8 8m0 -8l-8 8", stroke(colour));
      case Symbol::up:
        return path("m0 -4l4.5 8h-9z", filled);
      case Symbol::down:
        return path("m0 4l4.5 -8h-9z", filled);
      case Symbol::bar:
        return path("m-4 0h8", stroke(colour));
    }
  }

  std::string document(double width, double height, const std::string& title) const {
    return fmt::format(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:.0f}\" height=\"{1:.0f}\" viewBox=\"0 0 "
        "{0:.0f} {1:.0f}\" "
        "role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"#222\">\n"
        "<title>{2}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{3}</svg>\n",
        width, height, escape_markup(title), body_);
  }

 private:
  std::string body_;
};

class PanelWriter {
 public:
  PanelWriter(Svg& svg, const Drawing& drawing, const Panel& panel, double left, double top)
      : svg_(svg),
        drawing_(drawing),
        panel_(panel),
        left_(left),
        right_(left + drawing.panel_width),
        top_(top),
        bottom_(top + drawing.panel_height),
        x_(panel.x, left_, right_),
        y_(panel.y, bottom_, top_) {}

  void write(bool names_x, bool names_y) {
    write_axes(names_x, names_y);
    for (const Tile& tile : panel_.tiles) write(tile);
    for (const Band& band : panel_.bands) write(band);
    for (const Line& line : panel_.lines) write(line);
    svg_.add(fmt::format(R"(<path d="M{} {}H{}V{}H{}Z" fill="none" stroke="#222"/>)", left_, top_, right_,
                         bottom_, left_));
    for (const Marker& m : panel_.markers)
      svg_.symbol(m.symbol, x_.pixel(m.x) + m.right, y_.pixel(m.y) - m.up, m.colour);
  }

 private:
  void write_axes(bool names_x, bool names_y) {
    const double under = bottom_ + drawing_.room_below;
    for (const Axis::Tick& tick : x_.ticks(std::min(7.0, drawing_.panel_width / 58))) {
      if (!tick.label.empty() && panel_.x.categories.empty())
        svg_.rule(tick.pixel, top_, tick.pixel, bottom_, "#e4e4e4");
      svg_.rule(tick.pixel, bottom_, tick.pixel, bottom_ + (tick.label.empty() ? 3 : 5), "#222");
      write_label(tick, tick.pixel, under + 21, "middle");
    }
    for (const Axis::Tick& tick :
         y_.ticks(std::min(panel_.tiles.empty() ? 7.0 : HUGE_VAL, drawing_.panel_height / 30))) {
      if (!tick.label.empty() && panel_.y.categories.empty())
        svg_.rule(left_, tick.pixel, right_, tick.pixel, "#e4e4e4");
      svg_.rule(left_ - (tick.label.empty() ? 3 : 5), tick.pixel, left_, tick.pixel, "#222");
      if (names_y) write_label(tick, left_ - 8, tick.pixel + 4.5, "end");
    }
    if (names_x) svg_.text((left_ + right_) / 2, under + 41, panel_.x.label, kCentred);
    if (names_y)
      svg_.text(-(top_ + bottom_) / 2, 17, panel_.y.label,
                R"svg(text-anchor="middle" transform="rotate(-90)")svg");
  }

  // An exponent is a text of its own, since converters to PDF misplace a raised span.
  void write_label(const Axis::Tick& tick, double x, double y, std::string_view anchor) {
    if (tick.exponent.empty())
      return svg_.text(x, y, tick.label, fmt::format(R"(text-anchor="{}" font-size="12")", anchor));
    const double joint = anchor == "end" ? x - text_width(tick.exponent, 11) : x + 3;
    svg_.text(joint, y, tick.label, R"(text-anchor="end" font-size="12")");
    svg_.text(joint, y - 6, tick.exponent, R"(font-size="10")");
  }

  void write(const Tile& tile) {
    const double left = x_.pixel(tile.x - 0.5);
    const double top = y_.pixel(tile.y + 0.5);
    svg_.add(
        fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}" stroke="#fff"/>)",
                    left, top, x_.pixel(tile.x + 0.5) - left, y_.pixel(tile.y - 0.5) - top, tile.colour));
    svg_.text(x_.pixel(tile.x), y_.pixel(tile.y) + 4, tile.text,
              fmt::format(R"({} font-size="11" fill="{}")", kCentred, tile.text_colour));
  }

  void write(const Band& band) {
    std::string outline;
    for (std::size_t k = 0; k < band.x.size(); ++k)
      outline += at(x_.pixel(band.x[k]), y_.pixel(band.high[k]));
    for (std::size_t k = band.x.size(); k-- > 0;) outline += at(x_.pixel(band.x[k]), y_.pixel(band.low[k]));
    svg_.add(
        fmt::format(R"(<polygon points="{}" fill="{}" opacity="{}"/>)", outline, band.colour, band.opacity));
  }

  // Each stretch that lies inside the panel is a polyline.
  void write(const Line& line) {
    std::string stretch;
    const auto finish = [&] {
      if (!stretch.empty())
        svg_.add(fmt::format(R"(<polyline points="{}" {}/>)", std::exchange(stretch, ""),
                             stroke(line.colour, line.dashes)));
    };
    for (std::size_t k = 1; k < line.x.size(); ++k) {
      const double y0 = y_.pixel(line.y[k - 1]);
      const double y1 = y_.pixel(line.y[k]);
      if (std::max(y0, y1) < top_ || std::min(y0, y1) > bottom_) continue;
      const auto within = [&](double y, double part) {
        const double inside = std::clamp(y, top_, bottom_);
        return at(std::lerp(x_.pixel(line.x[k - 1]), x_.pixel(line.x[k]),
                            inside == y ? part : (inside - y0) / (y1 - y0)),
                  inside);
      };
      if (stretch.empty()) stretch = within(y0, 0);
      stretch += within(y1, 1);
      if (y1 < top_ || y1 > bottom_) finish();
    }
    finish();
  }

  static std::string at(double x, double y) { return fmt::format("{:.1f},{:.1f} ", x, y); }

  Svg& svg_;
  const Drawing& drawing_;
  const Panel& panel_;
  double left_;
  double right_;
  double top_;
  double bottom_;
  Axis x_;
  Axis y_;
};

/// Returns where they end.
double write_panels(Svg& svg, const Drawing& d, double top) {
  constexpr double kTickLabels = 34;
  const auto title_of = [&](const Panel& panel) {
    return wrapped(panel.title, 12, d.panel_width + kBetweenColumns / 2);
  };
  for (std::size_t first = 0; first < d.panels.size(); first += d.columns) {
    const std::size_t end = std::min(d.panels.size(), first + d.columns);
    std::size_t title_lines = 0;
    for (std::size_t k = first; k < end; ++k)
      title_lines = std::max(title_lines, title_of(d.panels[k]).size());
    const double frame = top + kTextRow * static_cast<double>(title_lines) + d.room_above + 4;
    for (std::size_t k = first; k < end; ++k) {
      const double left = kLeft + static_cast<double>(k - first) * (d.panel_width + kBetweenColumns);
      double y = top - 4;
      for (const std::string& line : title_of(d.panels[k]))
        svg.text(left, y += kTextRow, line, R"(font-size="12")");
      PanelWriter(svg, d, d.panels[k], left, frame).write(k + d.columns >= d.panels.size(), k == first);
    }
    top = frame + d.panel_height + d.room_below + kTickLabels +
          (end + d.columns > d.panels.size() ? kTextRow : 0);
  }
  return top;
}

}  // namespace

std::string to_svg(const Drawing& d) {
  constexpr double kWidestLegend = 210;
  constexpr double kNarrowest = 520;
  Svg svg;
  svg.text(kLeft, 22, d.title, R"(font-size="14" font-weight="bold")");
  const double top = 34;
  double bottom = write_panels(svg, d, top);

  const double legend = kLeft + static_cast<double>(d.columns) * (d.panel_width + kBetweenColumns) - 10;
  double width = std::max({kNarrowest, legend, kLeft + text_width(d.title, 15.5)});
  double y = top + d.room_above + (d.panels[0].title.empty() ? 0 : kTextRow) + 12;
  for (const LegendEntry& entry : d.legend) {
    if (entry.dashes != Dashes::none)
      svg.add(fmt::format(R"(<path d="M{} {}h22" {}/>)", legend, y, stroke(entry.colour, entry.dashes)));
    svg.symbol(entry.symbol, legend + 11, y, entry.colour);
    for (const std::string& line : wrapped(entry.label, 12, kWidestLegend)) {
      svg.text(legend + 28, y + 4, line, R"(font-size="12")");
      width = std::max(width, legend + 40 + text_width(line, 12));
      y += kLegendRow - 4;
    }
    y += 4;
  }
  bottom = std::max(bottom, y);
  for (const std::string& note : d.notes) {
    for (const std::string& line : wrapped(note, 11, width - kLeft))
      svg.text(kLeft, bottom += 14, line, R"(font-size="11" fill="#555")");
  }
  return svg.document(width, bottom + 12, d.title);
}

}  // namespace siadmm::report
