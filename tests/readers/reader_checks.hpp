#pragma once

#include <gtest/gtest.h>

#include <cstddef>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "siadmm/error.hpp"
#include "siadmm/table.hpp"

namespace siadmm::io::testing {

using Names = std::vector<std::string>;
using Values = std::vector<double>;

inline Table parse(std::string_view bytes, const TableOptions& options = {}) {
  return parse_table(bytes, "data", options);
}

/// Default options with one of them changed.
inline TableOptions with(std::string TableOptions::*option, std::string value) {
  TableOptions options;
  options.*option = std::move(value);
  return options;
}

inline TableOptions dropping(Names columns, std::string target = "") {
  return {.target = std::move(target), .drop = std::move(columns)};
}

inline ::testing::AssertionResult mentions(const std::string& text,
                                           std::initializer_list<std::string_view> parts) {
  for (const std::string_view part : parts) {
    if (text.find(part) == std::string::npos) {
      return ::testing::AssertionFailure() << "no \"" << part << "\" in: " << text;
    }
  }
  return ::testing::AssertionSuccess();
}

/// The message with which `read` refuses its input.
template <class Read>
std::string message_of(Read read) {
  try {
    read();
  } catch (const InvalidInput& error) {
    return error.what();
  }
  return "(accepted)";
}

inline ::testing::AssertionResult refuses(std::string_view bytes,
                                          std::initializer_list<std::string_view> parts,
                                          const TableOptions& options = {}) {
  return mentions(message_of([&] { parse(bytes, options); }), parts);
}

inline ::testing::AssertionResult notes(const Table& table, std::string_view part) {
  std::string all;
  for (const std::string& note : table.notes) all += note + '\n';
  return mentions(all, {part});
}

inline std::string npy_file(const std::string& type, const std::string& shape, std::string_view elements,
                            bool fortran_order = false, int version = 1) {
  const std::string dict = "{'descr': " + type + ", 'fortran_order': " + (fortran_order ? "True" : "False") +
                           ", 'shape': " + shape + ", }   \n";
  std::string file = "\x93NUMPY";
  file += {static_cast<char>(version), '\0', static_cast<char>(dict.size())};
  file.append(version == 1 ? 1 : 3, '\0');
  return file.append(dict).append(elements);
}

}  // namespace siadmm::io::testing
