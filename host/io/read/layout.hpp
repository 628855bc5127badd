#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "io/read/records.hpp"
#include "io/read/source.hpp"

namespace siadmm::io::read {

/// Where the data of a delimited file begin, and what its columns are called.
struct Layout {
  RecordReader body;               ///< At the first row of data.
  std::vector<std::string> names;  ///< One a column of the file; empty where the file gives none.
  std::size_t header_line = 0;     ///< 0 when there is no header.
  bool row_names = false;          ///< The first column labels the rows, as R and pandas save them.
};

/// Tells title, header and data apart, and refuses a first row that could be either of the last two.
Layout find_layout(const RecordReader& records, Source& source);

/// A reader of `text` with the delimiter that the user gave, the file declares or its rows suggest.
RecordReader open_records(std::string_view text, Source& source);

}  // namespace siadmm::io::read
