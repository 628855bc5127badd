#include "io/read/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <optional>

#include "io/read/text.hpp"
#include "siadmm/error.hpp"

namespace siadmm::io::read {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view first_bytes;
  const char* meaning;
};

constexpr std::array<Signature, 9> kForeignFormats = {{
    {"\x1F\x8B", "packed twice, with gzip inside; unpack it first"},
    {"BZh91AY", "packed twice, with bzip2 inside; unpack it first"},
    {"\xFD\x37zXZ", "packed twice, with xz inside; unpack it first"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"},
    {"PK\x03\x04", "a zip archive, such as .xlsx, .ods or .npz; save the table as CSV or .npy"},
    {"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"},
    {"PAR1\x15", "a Parquet file; save the table as CSV or .npy"},
    {"\x89HDF", "an HDF5 file; save the table as CSV or .npy"},
    {"MATLAB 5.0 MAT", "a MATLAB file; save the table as CSV"},
}};

// UTF-32LE comes first because its mark begins with that of UTF-16LE.
constexpr std::array<Signature, 4> kWideMarks = {{
    {"\xFF\xFE\0\0"sv, "UTF-32LE"},
    {"\0\0\xFE\xFF"sv, "UTF-32BE"},
    {"\xFF\xFE", "UTF-16LE"},
    {"\xFE\xFF", "UTF-16BE"},
}};

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

/// The name of the file's UTF-16 or UTF-32 encoding, or null.
const char* wide_encoding(std::string_view bytes) {
  for (const Signature& mark : kWideMarks) {
    if (bytes.starts_with(mark.first_bytes)) return mark.meaning;
  }
  // Without a mark, digits and delimiters give UTF-16 away: one of their two bytes is zero.
  const std::string_view head = bytes.substr(0, 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < head.size(); ++i) zeros[i % 2] += head[i] == '\0' ? 1 : 0;
  if (16 * std::max(zeros[0], zeros[1]) <= head.size()) return nullptr;
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

/// Nothing if the bytes are not valid in `encoding`.
std::optional<std::string> convert_to_utf8(std::string_view bytes, const char* encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw MachineError(fmt::format("this system's iconv cannot read {}; save the file as UTF-8", encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);

  std::string text;
  std::array<char, 4096> chunk{};
  char* in = const_cast<char*>(bytes.data());  // iconv only reads through it
  std::size_t in_left = bytes.size();
  while (in_left > 0) {
    char* out = chunk.data();
    std::size_t out_left = chunk.size();
    const bool stopped = iconv(converter.get(), &in, &in_left, &out, &out_left) == SIZE_MAX;
    if (stopped && errno != E2BIG) return std::nullopt;
    text.append(chunk.data(), out);
  }
  return text;
}

std::string as_utf8(std::string_view bytes, Source& source) {
  if (const char* encoding = wide_encoding(bytes)) {
    std::optional<std::string> text = convert_to_utf8(bytes, encoding);
    if (!text)
      source.fail(fmt::format("it is binary, or damaged {} text; save it as CSV in UTF-8", encoding));
    return std::move(*text);
  }
  if (is_utf8(bytes)) return std::string(bytes);

  // A wrong guess can only garble names: numbers are ASCII in every 8-bit code page.
  source.note("the text is not UTF-8; read it as Latin-1 (Windows-1252)");
  if (bytes.starts_with(kUtf8Mark)) bytes.remove_prefix(kUtf8Mark.size());
  if (std::optional<std::string> text = convert_to_utf8(bytes, "CP1252")) return std::move(*text);
  return convert_to_utf8(bytes, "ISO-8859-1").value();  // defines all 256 bytes
}

void unify_line_ends(std::string& text) {
  if (text.find('\r') == std::string::npos) return;
  std::size_t size = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[size++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(size);
}

}  // namespace

std::string decode_text(std::string_view bytes, Source& source) {
  for (const Signature& format : kForeignFormats) {
    if (bytes.starts_with(format.first_bytes)) source.fail(fmt::format("it is {}", format.meaning));
  }
  if (constexpr std::size_t kMarkOfTar = 257; bytes.size() > kMarkOfTar &&
                                              bytes.substr(kMarkOfTar).starts_with("ustar") &&
                                              bytes[kMarkOfTar - 1] == '\0')
    source.fail("it is a tar archive; take the table out of it first");
  std::string text = as_utf8(bytes, source);
  if (text.starts_with(kUtf8Mark)) text.erase(0, kUtf8Mark.size());
  if (text.ends_with('\x1A')) text.pop_back();  // the end-of-file mark of DOS
  unify_line_ends(text);

  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    source.fail(1 + std::count(text.data(), text.data() + zero, '\n'),
                "a zero byte shows that this is not text; save the table as CSV, LIBSVM or .npy");
  }
  return text;
}

}  // namespace siadmm::io::read
