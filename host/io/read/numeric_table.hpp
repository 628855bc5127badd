#pragma once

#include "io/read/columns.hpp"

namespace siadmm::io::read {

/// The table of a file that holds nothing but numbers, which are dense or sparse `cells`.
Table table_of_numbers(Matrix cells, FileColumns columns, Source& source);

}  // namespace siadmm::io::read
