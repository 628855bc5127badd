// libFuzzer harness for the table readers; scripts/fuzz builds and runs it.
// Any input must give a well-formed table or InvalidInput. SIADMM_FUZZ_FORMAT picks the reader.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <initializer_list>
#include <set>
#include <string_view>

#include "io/read/text.hpp"
#include "siadmm/error.hpp"
#include "siadmm/table.hpp"

namespace {

/// Options follow from a hash of the input, which keeps the inputs ordinary files.
siadmm::TableOptions options_for(std::string_view bytes) {
  std::size_t hash = std::hash<std::string_view>{}(bytes);
  const auto pick = [&hash](std::initializer_list<const char*> choices) {
    const char* choice = std::data(choices)[hash % choices.size()];
    hash /= choices.size();
    return choice;
  };
  static const char* const format = std::getenv("SIADMM_FUZZ_FORMAT");
  siadmm::TableOptions options;
  options.format = pick({"auto", format != nullptr ? format : "auto"});
  options.target = pick({"", "", "", "2", "Y"});
  options.delimiter = pick({"auto", "auto", "auto", "auto", "comma", "semicolon", "tab", "space"});
  options.decimal = pick({"auto", "auto", "point", "comma"});
  options.header = pick({"auto", "auto", "yes", "no"});
  options.index_base = pick({"auto", "auto", "0", "1"});
  if (hash % 4 == 0) options.drop = {"1"};
  options.sparse = hash / 4 % 4 != 0;
  hash /= 16;
  options.missing = pick({"refuse", "drop-rows"});
  options.weights = pick({"", "", "", "3"});
  options.fold_groups = pick({"", "", "", "1"});
  if (hash % 3 == 0) options.categorical = {"1"};
  return options;
}

bool is_well_formed(const siadmm::Table& table) {
  const std::set<std::string_view> distinct(table.names.begin(), table.names.end());
  const bool filled = table.row_starts.empty()
                          ? table.values.size() == table.rows * table.names.size()
                          : siadmm::Matrix::sparse(table.rows, table.names.size(), table.row_starts,
                                                   table.columns, table.values)
                                .has_valid_rows();
  return table.rows > 0 && !table.names.empty() && filled && table.target.value_or(0) < table.names.size() &&
         distinct.size() == table.names.size() &&
         std::all_of(table.values.begin(), table.values.end(), [](double x) { return std::isfinite(x); }) &&
         std::all_of(table.names.begin(), table.names.end(), siadmm::io::read::is_utf8) &&
         std::all_of(table.notes.begin(), table.notes.end(), siadmm::io::read::is_utf8);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  try {
    if (!is_well_formed(siadmm::parse_table(bytes, "input", options_for(bytes)))) std::abort();
  } catch (const siadmm::InvalidInput& error) {
    if (!siadmm::io::read::is_utf8(error.what())) std::abort();
  }
  return 0;
}
