#include "runner/saved_range.hpp"

#include <fmt/core.h>

namespace siadmm::runner {

constexpr std::uint64_t kMagic = 0x0A'6D'6D'64'61'69'73'89;  // "\x89siadmm\n"

void write_range(std::ostream& out, const RangeHeader& header, const std::function<void(io::Writer&)>& body) {
  io::Writer writer(out);
  writer(kMagic, kCheckpointFormat, header.range.first, header.range.count, header.finished);
  body(writer);
  writer(writer.checksum());
}

RangeHeader read_header(std::istream& in) {
  RangeHeader header;
  io::Reader{in.ignore(sizeof(kMagic))}(header.format, header.range.first, header.range.count,
                                        header.finished);
  return header;
}

std::string find_damage(std::istream& in) {
  constexpr std::streamsize kWord = sizeof(std::uint64_t);
  const std::streamsize size = in.seekg(0, std::ios::end).tellg();
  if (size < 3 * kWord) return "is damaged: it is cut short";
  std::uint64_t magic = 0;
  std::uint64_t format = 0;
  io::Reader reader(in.seekg(0));
  reader(magic, format);
  if (magic != kMagic) return "is damaged: it does not start like a checkpoint";
  if (format == 0 || format > kCheckpointFormat) {
    return fmt::format("is damaged or from a newer siadmm: it has format {}, and this version reads up to {}",
                       format, kCheckpointFormat);
  }
  io::Checksum checksum;
  std::string chunk(1 << 20, '\0');
  in.seekg(0);
  for (std::streamsize left = size - kWord; left > 0 && in; left -= in.gcount()) {
    in.read(chunk.data(), std::min<std::streamsize>(left, std::ssize(chunk)));
    checksum.add({chunk.data(), static_cast<std::size_t>(in.gcount())});
  }
  std::uint64_t stored = 0;
  reader(stored);
  in.seekg(0);
  return stored == checksum.value() ? "" : "is damaged: its checksum does not match";
}

}  // namespace siadmm::runner
