// NumPy's .npy, versions 1 to 3: a magic string, a Python dict that describes the array, then its bytes.

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>

#include "io/read/formats.hpp"
#include "io/read/number.hpp"
#include "io/read/roles.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

constexpr std::string_view kNpyMagic = "\x93NUMPY";
constexpr std::string_view kDamagedHeader = "the .npy header is damaged or cut short; save the array again";

struct ElementType {
  char kind = 'f';  ///< f, i, u or b, as NumPy has them.
  std::size_t size = 8;
  bool big_endian = false;
};

struct ArrayHeader {
  ElementType type;
  bool fortran_order = false;
  std::size_t rows = 1;
  std::size_t columns = 1;
};

std::uint64_t load_bits(std::string_view bytes, bool big_endian) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    bits = bits << 8 | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return bits;
}

double half_to_double(std::uint64_t bits) {
  const auto exponent = static_cast<int>(bits >> 10 & 0x1F);
  const auto fraction = static_cast<double>(bits & 0x3FF);
  if (exponent == 0x1F) return std::numeric_limits<double>::quiet_NaN();  // or infinite: refused alike
  const double size = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
  return (bits & 0x8000) != 0 ? -size : size;
}

double load_element(std::string_view bytes, const ElementType& type) {
  const std::uint64_t bits = load_bits(bytes, type.big_endian);
  const std::size_t unused_bits = 64 - 8 * type.size;
  switch (type.kind) {
    case 'b':
      return bits != 0 ? 1 : 0;
    case 'u':
      return static_cast<double>(bits);
    case 'i':  // shifting up and back extends the sign
      return static_cast<double>(static_cast<std::int64_t>(bits << unused_bits) >> unused_bits);
    default:
      if (type.size == 2) return half_to_double(bits);
      if (type.size == 4) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
      return std::bit_cast<double>(bits);
  }
}

/// The text of `dict` from the value of `key` on.
std::string_view value_of(std::string_view dict, std::string_view key, const Source& source) {
  const std::size_t colon = dict.find(':', dict.find(key));
  const std::string_view value = colon == std::string_view::npos ? "" : trim(dict.substr(colon + 1));
  if (value.empty()) source.fail(kDamagedHeader);
  return value;
}

ElementType parse_element_type(std::string_view value, const Source& source) {
  if (value.front() == '[') {
    source.fail("the array has named fields; save a plain 2-D array of numbers, or CSV to keep the names");
  }
  const std::string_view code = value.substr(1, value.find(value.front(), 1) - 1);  // such as <f8
  if (code.size() == 3 && std::string_view("<>|").find(code[0]) != std::string_view::npos) {
    const ElementType type{code[1], parse_count(code.substr(2)).value_or(0), code[0] == '>'};
    const bool known_kind = type.kind == 'i' || type.kind == 'u' || type.kind == (type.size == 1 ? 'b' : 'f');
    const bool known_order = code[0] != '|' || type.size == 1;
    if (known_kind && known_order && std::has_single_bit(type.size)) return type;
  }
  source.fail(fmt::format("elements of type {} cannot be read; save array.astype(float)", excerpt(code)));
}

std::vector<std::size_t> parse_shape(std::string_view value, const Source& source) {
  const std::size_t close = value.find(')');
  if (value.front() != '(' || close == std::string_view::npos) source.fail(kDamagedHeader);
  std::vector<std::size_t> shape;
  for (std::string_view list = trim(value.substr(1, close - 1)); !list.empty();) {
    if (shape.size() == 2) source.fail("the array has more than 2 dimensions; reshape it to rows by columns");
    const std::size_t comma = std::min(list.find(','), list.size());
    std::string_view digits = trim(list.substr(0, comma));
    if (digits.ends_with('L')) digits.remove_suffix(1);  // Python 2
    const std::optional<std::size_t> extent = parse_count(digits);
    if (!extent) source.fail(kDamagedHeader);
    shape.push_back(*extent);
    list = trim(list.substr(std::min(comma + 1, list.size())));
  }
  return shape;
}

/// Removes the header from `bytes`, which leaves the elements.
ArrayHeader take_array_header(std::string_view& bytes, const Source& source) {
  if (!looks_like_npy(bytes)) source.fail("it is not a .npy file; give " + source.option("format", "auto"));
  const auto take = [&](std::size_t size) {
    if (size > bytes.size()) source.fail(kDamagedHeader);
    const std::string_view taken = bytes.substr(0, size);
    bytes.remove_prefix(size);
    return taken;
  };
  take(kNpyMagic.size());
  const int version = static_cast<unsigned char>(take(2).front());
  if (version < 1 || version > 3) {
    source.fail(fmt::format(".npy version {} is unknown; save the array as version 1, 2 or 3", version));
  }
  const std::string_view dict = take(load_bits(take(version == 1 ? 2 : 4), false));

  ArrayHeader header{parse_element_type(value_of(dict, "descr", source), source)};
  const std::string_view order = value_of(dict, "fortran_order", source);
  header.fortran_order = order.starts_with("True");
  if (!header.fortran_order && !order.starts_with("False")) source.fail(kDamagedHeader);
  const std::vector<std::size_t> shape = parse_shape(value_of(dict, "shape", source), source);
  if (!shape.empty()) header.rows = shape[0];
  if (shape.size() == 2) header.columns = shape[1];
  return header;
}

}  // namespace

bool looks_like_npy(std::string_view bytes) { return bytes.starts_with(kNpyMagic); }

Table read_npy(std::string_view bytes, Source& source) {
  const auto [type, fortran_order, rows, columns] = take_array_header(bytes, source);
  source.check_shape(rows, columns);
  if (const std::size_t expected = rows * columns * type.size; bytes.size() != expected) {
    source.fail(fmt::format(
        "a {} x {} array takes {} bytes but the file holds {}; {}", rows, columns, expected, bytes.size(),
        bytes.size() < expected ? "it is cut short, so copy or save it again" : "save one array a file"));
  }

  const Selection selection = select_columns({.names = std::vector<std::string>(columns)}, source);
  Table table = selection.allocate(rows, source);
  auto value = table.values.begin();
  for (std::size_t row = 0; row < rows; ++row) {
    for (const std::size_t column : selection.kept) {
      const std::size_t element = fortran_order ? column * rows + row : row * columns + column;
      *value = load_element(bytes.substr(element * type.size, type.size), type);
      if (!std::isfinite(*value) && source.drops_incomplete_rows()) {
        *value = NAN;
      } else if (!std::isfinite(*value)) {
        source.fail_at(fmt::format("row {}, column {}", row + 1, column + 1),
                       "the value is NaN or infinite; fill it in or delete the row" +
                           (source.can_drop() ? ", or leave the column out with " +
                                                    source.option("drop", std::to_string(column + 1))
                                              : ""));
      }
      ++value;
    }
  }
  return apply_roles({std::move(table)}, selection, source);
}

}  // namespace siadmm::io::read
