#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "siadmm/table.hpp"

namespace siadmm::io::read {

/// The file being read, as the user knows it: every error and note of the readers goes through here.
class Source {
 public:
  Source(std::string_view name, const TableOptions& options, std::span<const std::string> wanted = {})
      : name_(name), options_(options), wanted_(wanted) {}

  const TableOptions& options() const { return options_; }
  /// If there are any, just these columns are read, and they are a fit's, not the user's choice.
  std::span<const std::string> wanted() const { return wanted_; }
  bool drops_incomplete_rows() const { return options_.missing == "drop-rows"; }
  /// Whether the options are flags of fit or predict, so that messages may point to those commands' own.
  bool has_flags() const { return !options_.option_prefix.empty() && !is_matrix; }
  /// Whether the user has an option to leave a column out.
  bool can_drop() const { return wanted_.empty() && !is_matrix; }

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

  bool needs_names = true;
  bool is_matrix = false;  ///< Then its columns have no roles, and there are no options for them.
  struct Libsvm {
    std::size_t base;
    std::size_t width;  // with the label
  };
  std::optional<Libsvm> libsvm;  ///< What that reader has found.

 private:
  std::string_view name_;
  const TableOptions& options_;
  std::span<const std::string> wanted_;
  std::vector<std::string> notes_;
};

}  // namespace siadmm::io::read
