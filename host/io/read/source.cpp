#include "io/read/source.hpp"

#include <fmt/core.h>

#include "require.hpp"

namespace siadmm::io::read {

std::string Source::option(std::string_view key, std::string_view value) const {
  if (options_.option_prefix.empty()) return fmt::format("{} = {}", key, value);
  if (options_.option_prefix == TableOptions().option_prefix) {
    std::string name(key);
    std::ranges::replace(name, '-', '_');
    return spell(name, value);
  }
  return fmt::format("{}{} {}", options_.option_prefix, key, value);
}

void Source::fail(std::string_view message) const {
  throw InvalidInput(fmt::format("{}: {}", name_, message));
}

void Source::fail(std::size_t line, std::string_view message) const {
  fail_at(fmt::format("line {}", line), message);
}

void Source::fail_at(std::string_view place, std::string_view message) const {
  throw InvalidInput(fmt::format("{}, {}: {}", name_, place, message));
}

void Source::check_shape(std::size_t rows, std::size_t columns) const {
  if (rows == 0 || columns == 0) fail("there is no row of numbers in it");
  if (columns > kMaxTableColumns) {
    fail(fmt::format("{} columns are past the limit of {}; keep fewer features", columns, kMaxTableColumns));
  }
  if (rows > kMaxTableCells / columns) {
    fail(fmt::format("{} rows of {} columns are past the limit of {} cells; keep fewer rows or features",
                     rows, columns, kMaxTableCells));
  }
}

}  // namespace siadmm::io::read
