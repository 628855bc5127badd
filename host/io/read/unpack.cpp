#include "io/read/unpack.hpp"

#include <bzlib.h>
#include <fmt/core.h>
#include <lzma.h>
#include <zlib.h>

#include <algorithm>
#include <memory>

namespace siadmm::io::read {
namespace {

// The three libraries have streams of one design. `run` returns kGoesOn, kEnded, or else an error.
constexpr int kGoesOn = 0;

struct Gzip {
  static constexpr const char* kName = "gzip";
  static constexpr int kEnded = Z_STREAM_END;
  static constexpr int kWindowWithGzipHeader = MAX_WBITS + 16;
  z_stream stream{};

  bool open() { return inflateInit2(&stream, kWindowWithGzipHeader) == Z_OK; }
  int run() { return inflate(&stream, Z_NO_FLUSH); }
  void close() { inflateEnd(&stream); }
};

struct Bzip2 {
  static constexpr const char* kName = "bzip2";
  static constexpr int kEnded = BZ_STREAM_END;
  bz_stream stream{};

  bool open() { return BZ2_bzDecompressInit(&stream, 0, 0) == BZ_OK; }
  int run() { return BZ2_bzDecompress(&stream); }
  void close() { BZ2_bzDecompressEnd(&stream); }
};

struct Xz {
  static constexpr const char* kName = "xz";
  static constexpr int kEnded = LZMA_STREAM_END;
  static constexpr std::uint64_t kMostMemory = std::uint64_t{1} << 31;
  lzma_stream stream{};

  bool open() { return lzma_stream_decoder(&stream, kMostMemory, 0) == LZMA_OK; }
  int run() { return lzma_code(&stream, LZMA_RUN); }
  void close() { lzma_end(&stream); }
};

static_assert(Z_OK == kGoesOn && BZ_OK == kGoesOn && LZMA_OK == kGoesOn);

/// A file may hold several streams, as pigz and pbzip2 write them, with zeros between them.
template <class Codec>
std::string unpack_with(std::string_view bytes, std::size_t most, const Source& source) {
  constexpr unsigned kChunk = 1 << 18;
  std::string content;
  std::string chunk(kChunk, '\0');
  while (!bytes.empty()) {
    Codec codec;
    if (!codec.open()) throw std::bad_alloc();
    const std::unique_ptr<Codec, decltype([](Codec* own) { own->close(); })> closer(&codec);
    auto& stream = codec.stream;
    for (int status = kGoesOn; status != Codec::kEnded;) {
      const auto offered = static_cast<unsigned>(std::min<std::size_t>(bytes.size(), kChunk));
      stream.next_in =
          reinterpret_cast<decltype(stream.next_out)>(const_cast<char*>(bytes.data()));  // it is only read
      stream.avail_in = offered;
      stream.next_out = reinterpret_cast<decltype(stream.next_out)>(chunk.data());
      stream.avail_out = kChunk;
      status = codec.run();
      const bool is_stuck = stream.avail_in == offered && stream.avail_out == kChunk;
      if (status != Codec::kEnded && (status != kGoesOn || is_stuck))
        source.fail(fmt::format("it is packed with {}, and is {}; fetch it again", Codec::kName,
                                bytes.empty() ? "cut short" : "damaged"));
      if (content.size() + (kChunk - stream.avail_out) > most)
        source.fail(fmt::format("unpacked, it is past the limit of {:g} GiB; keep fewer rows or features",
                                static_cast<double>(most) / 0x1p30));
      bytes.remove_prefix(offered - stream.avail_in);
      content.append(chunk, 0, kChunk - stream.avail_out);
    }
    bytes.remove_prefix(std::min(bytes.size(), bytes.find_first_not_of('\0')));
  }
  return content;
}

/// Its first letters could start a header, so the mark of its first block, or of its end, must follow.
bool is_bzip2(std::string_view bytes) {
  return bytes.size() >= 10 && bytes.starts_with("BZh") &&
         (bytes.substr(4, 6) == "1AY&SY" || bytes.substr(4, 6) == "\x17\x72\x45\x38\x50\x90");
}

}  // namespace

std::optional<std::string> unpack(std::string_view bytes, std::size_t most, const Source& source) {
  if (bytes.starts_with("\x1F\x8B")) return unpack_with<Gzip>(bytes, most, source);
  if (is_bzip2(bytes)) return unpack_with<Bzip2>(bytes, most, source);
  if (bytes.starts_with("\xFD\x37zXZ")) return unpack_with<Xz>(bytes, most, source);
  return {};
}

}  // namespace siadmm::io::read
