#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "siadmm/table.hpp"

namespace siadmm::io::read {

/// The file being read, as the user knows it: every error and note of the readers goes through here.
class Source {
 public:
  Source(std::string_view name, const TableOptions& options) : name_(name), options_(options) {}

  const TableOptions& options() const { return options_; }

  /// An option as the user would type it: `--header no`, or `header = no` in a problem file.
  std::string option(std::string_view key, std::string_view value) const;

  [[noreturn]] void fail(std::string_view message) const;
  [[noreturn]] void fail(std::size_t line, std::string_view message) const;
  /// `place` narrows the position down, as in "line 3, column 2".
  [[noreturn]] void fail_at(std::string_view place, std::string_view message) const;

  /// Refuses a table that is empty or past the limits. Call it before allocating.
  void check_shape(std::size_t rows, std::size_t columns) const;
  /// The same for a file that lists its entries, whose zeros count only if they are to be stored.
  void check_sparse_shape(std::size_t rows, std::size_t columns) const {
    check_shape(options_.sparse && rows > 0 ? 1 : rows, columns);
  }

  void note(std::string message) { notes_.push_back(std::move(message)); }
  std::vector<std::string> take_notes() { return std::move(notes_); }

 private:
  std::string_view name_;
  const TableOptions& options_;
  std::vector<std::string> notes_;
};

}  // namespace siadmm::io::read
