#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace siadmm::io::read {

/// A finite number as programs write it: no thousands separators, and a point for decimals.
std::optional<double> parse_plain_number(std::string_view text);

/// A finite number with the given decimal mark, '.' or ','. Thousands may be set off by the other mark,
/// a space or an apostrophe, but only in groups of exactly three digits.
std::optional<double> parse_number(std::string_view text, char decimal_mark);

/// A run of digits. Values too large for the type saturate, so that they fail any limit.
std::optional<std::size_t> parse_count(std::string_view text);

/// A cell without its currency sign, which may stand before the number, after its minus, or at its end.
struct Amount {
  std::string number;
  std::string_view currency;
};
std::optional<Amount> split_currency(std::string_view text);

/// True, false, yes or no, in any letter case.
std::optional<bool> parse_boolean(std::string_view text);

/// Whether a cell among labels has none. "None" and "-" are labels, and so is "NA" in quotes, as R has it.
bool is_missing_label(std::string_view text, bool quoted);

enum class CellKind { number, missing, text };

/// What a cell holds under either decimal mark and any currency sign. NA, NaN, infinities and their kin count
/// as missing.
CellKind classify_cell(std::string_view text);

}  // namespace siadmm::io::read
