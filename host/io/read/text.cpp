#include "io/read/text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <clocale>
#include <cwctype>

namespace siadmm::io::read {
namespace {

constexpr char32_t kNotACharacter = 0x110000;

/// Removes one character from the front of `text`, or one byte if that is not UTF-8.
char32_t take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  if (lead < 0x80) return lead;

  const std::size_t following = std::countl_one(lead) - 1;
  if (following == 0 || following > 3 || following > text.size()) return kNotACharacter;
  char32_t code = lead & (0x3F >> following);
  for (const char byte : text.substr(0, following)) {
    if ((byte & 0xC0) != 0x80) return kNotACharacter;
    code = code << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 3> kSmallest = {0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code < 0xE000;
  if (code < kSmallest[following - 1] || code >= kNotACharacter || surrogate) return kNotACharacter;
  text.remove_prefix(following);
  return code;
}

constexpr bool is_visible_ascii(char c) { return c > ' ' && c <= '~'; }

}  // namespace

bool is_utf8(std::string_view bytes) {
  const auto is_ascii = [](char c) { return (c & 0x80) == 0; };
  bytes.remove_prefix(std::find_if_not(bytes.begin(), bytes.end(), is_ascii) - bytes.begin());
  while (!bytes.empty()) {
    if (take_character(bytes) == kNotACharacter) return false;
  }
  return true;
}

std::string_view trim(std::string_view text) {
  static constexpr std::array<std::string_view, 10> kBlanks = {
      " ", "\t", "\n", "\u00A0", "\u2009", "\u200B", "\u200E", "\u202F", "\u3000", "\uFEFF"};
  while (!text.empty() && !(is_visible_ascii(text.front()) && is_visible_ascii(text.back()))) {
    const std::size_t size_before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
    if (text.size() == size_before) break;
  }
  return text;
}

std::u32string fold_case(std::string_view text) {
  // A locale of our own, so that the user's does not change which column a name means.
  static const auto unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  std::u32string folded;
  while (!text.empty()) {
    const char32_t code = take_character(text);
    if (code == U'\u00DF') {
      folded += U"SS";  // the capital of the sharp s is two letters
    } else {
      folded += static_cast<char32_t>(unicode != nullptr ? towupper_l(code, unicode) : std::towupper(code));
    }
  }
  return folded;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::string shown = "\"";
  while (!text.empty() && shown.size() <= kLongest) {
    const std::string_view before = text;
    const char32_t code = take_character(text);
    const bool printable = code >= ' ' && (code < 0x7F || code >= 0xA0) && code != kNotACharacter;
    shown += printable ? before.substr(0, before.size() - text.size()) : " ";
  }
  return shown + (text.empty() ? "\"" : "...\"");
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

std::string_view take_token(std::string_view& line) {
  std::size_t size = 0;
  while (size < line.size() && line[size] != ' ' && line[size] != '\t') ++size;
  const std::string_view token = line.substr(0, size);
  line = trim(line.substr(std::min(size + 1, line.size())));
  return token;
}

}  // namespace siadmm::io::read
