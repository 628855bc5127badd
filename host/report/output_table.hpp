#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "io/json.hpp"
#include "options/columns.hpp"

namespace siadmm::report {

using io::Json;

/// How every JSON object that the program writes begins.
Json json_head();

/// Blank, text, a count or a measurement. A NaN is written as a blank.
using Cell = std::variant<std::monostate, std::string, std::uint64_t, double>;

/// A table to be written.
struct OutputTable {
  std::vector<std::string> header;
  std::vector<std::vector<Cell>> rows = {};

  /// The named columns, in that order.
  OutputTable select(const std::vector<std::string>& names) const;
};

Cell to_cell(const options::Value& value);

/// A row for each item.
template <class Row, class Items>
OutputTable make_table(const options::Columns<Row>& columns, const Items& items) {
  OutputTable table;
  for (const options::Column<Row>& column : columns) table.header.emplace_back(column.name);
  for (const Row& item : items) {
    std::vector<Cell>& row = table.rows.emplace_back();
    for (const options::Column<Row>& column : columns) row.push_back(to_cell(column.value(item)));
  }
  return table;
}

/// Numbers read back exactly. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string to_csv(const OutputTable& table);

/// An object for each row.
Json to_json(const OutputTable& table);

/// These two are for reading, and round measurements to the given significant digits.
std::string to_text(const OutputTable& table, int digits = 3);
std::string to_html(const OutputTable& table, int digits = 3);
/// The pixels that each column of that table needs at least, as a cautious estimate.
std::vector<double> html_column_widths(const OutputTable& table, int digits);

/// With spaces for the characters that would steer a terminal, or that XML forbids.
std::string without_controls(std::string text);

/// Text that is safe inside an HTML or SVG element or attribute.
std::string escape_markup(std::string_view text);

/// How many characters UTF-8 text has.
std::size_t display_width(std::string_view text);

}  // namespace siadmm::report
