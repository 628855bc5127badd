#pragma once

#include <map>

#include "io/read/columns.hpp"

namespace siadmm::io::read {

/// A table as a reader leaves it: with every kept column, and NaN for what is missing.
struct RawTable {
  Table table;
  /// For a column of text, the labels whose places its values are. Otherwise the numbers are their own
  /// labels.
  std::map<std::size_t, std::vector<std::string>> labels = {};
  std::vector<std::size_t> empty_columns = {};
};

/// Drops the empty columns and incomplete rows, takes out the weights and groups, and makes the indicators.
Table apply_roles(RawTable raw, const Selection& selection, Source& source);

/// The table of a file that holds nothing but numbers, which are dense or sparse `cells`.
Table table_of_numbers(Matrix cells, FileColumns columns, Source& source);

}  // namespace siadmm::io::read
