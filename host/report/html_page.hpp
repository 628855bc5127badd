#pragma once

#include "report/drawing.hpp"
#include "report/output_table.hpp"

namespace siadmm::report {

/// A report in one file, which needs no network and runs no script.
class HtmlPage {
 public:
  explicit HtmlPage(std::string_view title);

  void heading(std::string_view text);
  void paragraph(std::string_view text);
  /// One that is too wide for a page is cut into several, each of which repeats the first `keys` columns.
  void table(const OutputTable& table, std::size_t keys, int digits = 3);
  void figure(const Drawing& drawing) { html_ += to_svg(drawing); }

  std::string str() const { return html_ + "</body>\n</html>\n"; }

 private:
  std::string html_;
};

}  // namespace siadmm::report
