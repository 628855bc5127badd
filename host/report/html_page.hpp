#pragma once

#include "report/output_table.hpp"
#include "report/plot.hpp"

namespace siadmm::report {

/// A report in one file, which needs no network and runs no script.
class HtmlPage {
 public:
  explicit HtmlPage(std::string_view title);

  void heading(std::string_view text);
  void paragraph(std::string_view text);
  void table(const OutputTable& table, int digits = 3);
  void figure(const Plot& plot);
  void drawing(std::string_view svg) { html_ += svg; }

  std::string str() const { return html_ + "</body>\n</html>\n"; }

 private:
  std::string html_;
};

}  // namespace siadmm::report
