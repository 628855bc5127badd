#include "report/html_page.hpp"

#include <fmt/core.h>
#include <numeric>

namespace siadmm::report {
namespace {

constexpr const char* kStyle = R"(
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1400px; margin: 2em auto; padding: 0 1em }
p { max-width: 52em }
h2 { margin-top: 1.6em }
.wide { overflow-x: auto; margin-bottom: 1em }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: 3px 7px; text-align: right }
td { white-space: nowrap }
th { border-bottom: 1px solid #222; vertical-align: bottom }
tr:nth-child(even) { background: #f4f5f7 }
.text { text-align: left }
.long { white-space: normal; overflow-wrap: anywhere; min-width: 12em }
svg { max-width: 100%; height: auto; vertical-align: top }
)";

}  // namespace

HtmlPage::HtmlPage(std::string_view title)
    : html_(fmt::format("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                        "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                        "<title>{0}</title>\n<style>{1}</style>\n</head>\n<body>\n<h1>{0}</h1>\n",
                        escape_markup(title), kStyle)) {}

void HtmlPage::heading(std::string_view text) { html_ += "<h2>" + escape_markup(text) + "</h2>\n"; }

void HtmlPage::paragraph(std::string_view text) { html_ += "<p>" + escape_markup(text) + "</p>\n"; }

void HtmlPage::table(const OutputTable& table, std::size_t keys, int digits) {
  constexpr double kPageWidth = 1040;  // within a window of 1,100 pixels
  const std::vector<double> widths = html_column_widths(table, digits);
  const double of_keys = std::reduce(widths.begin(), widths.begin() + static_cast<std::ptrdiff_t>(keys));
  for (std::size_t next = keys; next < widths.size();) {
    std::vector<std::string> shown(table.header.begin(),
                                   table.header.begin() + static_cast<std::ptrdiff_t>(keys));
    double width = of_keys;
    do {
      shown.push_back(table.header[next]);
      width += widths[next++];
    } while (next < widths.size() && width + widths[next] <= kPageWidth);
    html_ += "<div class=\"wide\">" + to_html(table.select(shown), digits) + "</div>\n";
  }
}

}  // namespace siadmm::report
