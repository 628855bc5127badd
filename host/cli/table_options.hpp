#pragma once

#include "cli/options.hpp"
#include "siadmm/table.hpp"

namespace siadmm::cli {

/// How to read a table, whichever of its columns are wanted.
inline OptionGroup table_format_options(TableOptions& table) {
  return {"Format",
          {text_option("--missing", "refuse|drop-rows", "What to do with a row that lacks a value (refuse)",
                       table.missing),
           text_option("--format", "auto|csv|libsvm|mtx|npy", "These five settle what a file leaves open",
                       table.format),
           text_option("--delimiter", "NAME", "auto, comma, semicolon, tab, space or pipe", table.delimiter),
           text_option("--decimal", "auto|point|comma", "The decimal mark", table.decimal),
           text_option("--header", "auto|yes|no", "Whether the first row holds names", table.header),
           text_option("--index-base", "auto|0|1", "LIBSVM's first index", table.index_base)}};
}

}  // namespace siadmm::cli
