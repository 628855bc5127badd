#include "report/svg.hpp"

#include <fmt/core.h>

#include "report/output_table.hpp"

namespace siadmm::report {

void Svg::text(double x, double y, const std::string& markup, const std::string& attributes) {
  add(fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes, markup));
}

void Svg::flag(Flag kind, double x, double y, const char* colour) {
  const std::string pen = fmt::format(R"(stroke="{}" stroke-width="1.7")", colour);
  if (kind == Flag::warned)
    add(fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="4" fill="#fff" {}/>)", x, y, pen));
  if (kind == Flag::diverged)
    add(fmt::format(R"(<path d="M{:.1f} {:.1f}m-5 -5l10 10m0 -10l-10 10" {}/>)", x, y, pen));
}

std::string Svg::document(double width, double height, const std::string& title) const {
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:.0f}\" height=\"{1:.0f}\" viewBox=\"0 0 {0:.0f} "
      "{1:.0f}\" role=\"img\" "
      "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"#222\">\n<title>{2}</title>\n"
      "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{3}</svg>\n",
      width, height, escape_markup(title), body_);
}

const char* meaning_of(Flag kind) { return kind == Flag::warned ? "has a warning" : "diverged"; }

double text_width(const std::string& text, double font_size) {
  return 0.58 * font_size * static_cast<double>(display_width(text));
}

}  // namespace siadmm::report
