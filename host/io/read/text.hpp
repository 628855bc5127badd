#pragma once

#include <string>
#include <string_view>

namespace siadmm::io::read {

bool is_utf8(std::string_view bytes);

/// Without the blanks at either end, no-break and zero-width spaces included.
std::string_view trim(std::string_view text);

/// A key under which spellings that differ only in letter case are equal.
std::u32string fold_case(std::string_view text);

/// A short piece of a file in quotes, safe to print on a terminal.
std::string excerpt(std::string_view text);

/// Removes the first line from `text` and returns it without its line end.
std::string_view take_line(std::string_view& text);

/// Removes the first word from a trimmed line, with the blanks after it, and returns it.
std::string_view take_token(std::string_view& line);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Whether a cell reads as a unit of measure: "kg", "m/s^2", "$", or anything in brackets.
bool is_unit(std::string_view text);

}  // namespace siadmm::io::read
