#include "io/read/number.hpp"

#include <fast_float/fast_float.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <span>

#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

constexpr std::string_view kUnicodeMinus = "\u2212";

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits(text.begin(), std::find_if_not(text.begin(), text.end(), is_digit));
  text.remove_prefix(digits.size());
  return digits;
}

/// Removes a sign, and returns it as fast_float wants it. Word processors turn a minus into an en dash.
std::string_view take_sign(std::string_view& text) {
  if (take_prefix(text, "-") || take_prefix(text, kUnicodeMinus) || take_prefix(text, "\u2013")) return "-";
  take_prefix(text, "+");
  return "";
}

/// The thousands separator that `text` starts with, or an empty view.
std::string_view leading_separator(std::string_view text, char decimal_mark) {
  static constexpr std::array<std::string_view, 8> kSeparators = {",",      ".",      " ",      "'",
                                                                  "\u00A0", "\u2009", "\u202F", "\u2019"};
  for (const std::string_view separator : kSeparators) {
    if (separator.front() != decimal_mark && text.starts_with(separator)) return separator;
  }
  return {};
}

/// Moves the digits before the decimal mark from `text` to `plain`. False if they are grouped wrongly.
bool take_whole_part(std::string_view& text, char decimal_mark, std::string& plain) {
  const std::string_view first = take_digits(text);
  plain += first;
  const std::string_view separator = leading_separator(text, decimal_mark);
  if (separator.empty()) return true;
  if (first.empty() || first.size() > 3 || first.front() == '0') return false;
  while (take_prefix(text, separator)) {
    const std::string_view group = take_digits(text);
    if (group.size() != 3) return false;
    plain += group;
  }
  return true;
}

std::optional<double> parse_ascii(std::string_view text, char decimal_mark = '.') {
  double value = 0;
  const char* end = text.data() + text.size();
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
  const auto result = fast_float::from_chars_advanced(text.data(), end, value, options);
  if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

/// In any letter case.
bool is_one_of(std::string_view text, std::span<const std::string_view> spellings) {
  return std::ranges::any_of(spellings, [text](std::string_view spelling) {
    return text.size() == spelling.size() &&
           (text.empty() || strncasecmp(text.data(), spelling.data(), text.size()) == 0);
  });
}

bool means_missing(std::string_view text) {
  static constexpr std::array<std::string_view, 18> kSpellings = {
      "",  "na", "n/a", "n.a.", "<na>",    "nan", "null",     "none",    "missing",
      "?", ".",  "-",   "#n/a", "#div/0!", "inf", "infinity", "#value!", "#num!"};
  take_sign(text);
  return is_one_of(text, kSpellings);
}

}  // namespace

std::optional<double> parse_plain_number(std::string_view text) {
  if (const std::optional<double> value = parse_ascii(text)) return value;
  const bool negative = !take_sign(text).empty();
  const std::optional<double> size = text.starts_with('-') ? std::nullopt : parse_ascii(text);
  return size && negative ? -*size : size;
}

std::optional<double> parse_number(std::string_view text, char decimal_mark) {
  if (text.ends_with(',')) return std::nullopt;  // "1," is a piece of a list
  if (const std::optional<double> value = parse_ascii(text, decimal_mark)) return value;

  std::string plain(take_sign(text));
  if (!take_whole_part(text, decimal_mark, plain)) return std::nullopt;
  if (take_prefix(text, {&decimal_mark, 1})) plain.append(".").append(take_digits(text));
  if (take_prefix(text, "e") || take_prefix(text, "E")) {
    plain.append("e").append(take_sign(text));
    plain.append(take_digits(text));
  }
  return text.empty() ? parse_ascii(plain) : std::nullopt;
}

std::optional<std::size_t> parse_count(std::string_view text) {
  if (text.empty() || !std::all_of(text.begin(), text.end(), is_digit)) return std::nullopt;
  std::size_t count = SIZE_MAX;  // from_chars leaves it alone on overflow
  std::from_chars(text.data(), text.data() + text.size(), count);
  return count;
}

std::optional<Amount> split_currency(std::string_view text) {
  static constexpr std::array<std::string_view, 14> kSigns = {"$", "€", "£", "¥", "₹", "₩", "₽",
                                                              "₺", "₪", "₫", "₱", "₦", "฿", "R$"};
  const std::string sign(take_sign(text));
  for (const std::string_view currency : kSigns) {
    if (take_prefix(text, currency)) return Amount{sign + std::string(trim(text)), currency};
    if (text.ends_with(currency))
      return Amount{sign + std::string(trim(text.substr(0, text.size() - currency.size()))), currency};
  }
  return std::nullopt;
}

std::optional<bool> parse_boolean(std::string_view text) {
  static constexpr std::array<std::string_view, 2> kTrue = {"true", "yes"};
  static constexpr std::array<std::string_view, 2> kFalse = {"false", "no"};
  if (is_one_of(text, kTrue)) return true;
  return is_one_of(text, kFalse) ? std::optional(false) : std::nullopt;
}

bool is_missing_label(std::string_view text, bool quoted) {
  static constexpr std::array<std::string_view, 10> kSpellings = {"NA",  "N/A", "n/a",  "<NA>", "#N/A",
                                                                  "NaN", "nan", "NULL", "null", "?"};
  return text.empty() || (!quoted && std::ranges::count(kSpellings, text) > 0);
}

CellKind classify_cell(std::string_view text) {
  const auto is_number = [](std::string_view own) {
    return parse_number(own, '.') || parse_number(own, ',');
  };
  if (is_number(text)) return CellKind::number;
  if (const std::optional<Amount> amount = split_currency(text); amount && is_number(amount->number))
    return CellKind::number;
  return means_missing(text) ? CellKind::missing : CellKind::text;
}

}  // namespace siadmm::io::read
